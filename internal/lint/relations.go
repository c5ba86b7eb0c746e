package lint

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/lint/fact"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// relations is what can be proved about pairs of rules.
type relations struct {
	prover fact.Prover
	// impossible holds the rules whose terms contradict each other.
	impossible map[*policy.Rule]bool
	// original gives, for a rule that repeats an earlier one, the earlier one.
	original map[*policy.Rule]*policy.Rule
	// cover gives a rule of the same effect that matches whatever the key matches, and override such a forbid.
	cover, override map[*policy.Rule]*policy.Rule
}

func (p *pass) related() *relations {
	if p.relations != nil {
		return p.relations
	}
	rel := &relations{
		prover: fact.Prover{Groups: p.actionGroups()}, impossible: map[*policy.Rule]bool{},
		original: map[*policy.Rule]*policy.Rule{}, cover: map[*policy.Rule]*policy.Rule{}, override: map[*policy.Rule]*policy.Rule{},
	}
	p.relations = rel
	var rules []*policy.Rule
	var stated, known [][]fact.Fact
	first := map[string]*policy.Rule{}
	for _, r := range p.written {
		key := signature(r)
		if earlier, repeated := first[key]; repeated {
			rel.original[r] = earlier
			continue
		}
		first[key] = r
		facts := fact.OfRule(r)
		_, _, rel.impossible[r] = rel.prover.Contradiction(facts)
		if rel.impossible[r] || r.IsTemplate() || p.broken(r) || p.analysis(r).Obstacle != nil {
			continue
		}
		rules, stated, known = append(rules, r), append(stated, facts), append(known, slices.Concat(facts, p.schemaFacts(r)))
	}
	index := fact.NewIndex(rel.prover, stated)
	for i, r := range rules {
		if j, ok := index.First(known[i], func(j int) bool { return r.Permit() && !rules[j].Permit() }); ok {
			rel.override[r] = rules[j]
		} else if j, ok := index.First(known[i], func(j int) bool {
			// Of two that cover each other, the later is the needless one. A permit of everything has its own finding.
			needless := j < i || j > i && !rel.prover.Implies(known[j], stated[i])
			return needless && rules[j].Permit() == r.Permit() && len(stated[j]) > 0
		}); ok {
			rel.cover[r] = rules[j]
		}
	}
	return rel
}

// signature is the same for rules with the same effect and terms. An error in any term skips the rule, so their order is immaterial.
func signature(r *policy.Rule) string {
	var terms []string
	for _, conjunct := range r.Conjuncts() {
		terms = append(terms, policy.Format(conjunct))
	}
	slices.Sort(terms)
	return effect(r) + "\n" + strings.Join(slices.Compact(terms), "\n")
}

// schemaFacts says what the schema adds to what is known when a rule matches.
func (p *pass) schemaFacts(r *policy.Rule) []fact.Fact {
	shapes := p.analysis(r).Shapes
	if len(shapes) == 0 {
		return nil
	}
	var actions []types.EntityUID
	onePrincipal, oneResource := true, true
	for _, shape := range shapes {
		actions = append(actions, shape.Action)
		onePrincipal = onePrincipal && shape.Principal == shapes[0].Principal
		oneResource = oneResource && shape.Resource == shapes[0].Resource
	}
	facts := []fact.Fact{fact.OneOf("action", slices.Compact(actions))}
	if onePrincipal {
		facts = append(facts, fact.OfType("principal", shapes[0].Principal))
	}
	if oneResource {
		facts = append(facts, fact.OfType("resource", shapes[0].Resource))
	}
	return facts
}

// actionGroups gives the groups that each declared action is in, at any depth.
func (p *pass) actionGroups() map[types.EntityUID][]types.EntityUID {
	if p.declared == nil {
		return nil
	}
	groups := map[types.EntityUID][]types.EntityUID{}
	for uid := range p.declared.Actions {
		reached := []types.EntityUID{uid}
		for i := 0; i < len(reached); i++ {
			for parent := range p.declared.Actions[reached[i]].Entity.Parents.All() {
				if !slices.Contains(reached, parent) {
					reached = append(reached, parent)
				}
			}
		}
		groups[uid] = reached[1:]
	}
	return groups
}
