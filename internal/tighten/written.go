package tighten

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// aftermath holds back a condition on an attribute that the action itself seems to set. The store shows the
// state after each request, so the condition fits the log perfectly and would deny every new request.
func (v *review) aftermath(o *option) *hold {
	reason := cmp.Or(v.writtenByAction(o), v.recordsUse(o))
	if o.aftermath = reason != ""; !o.aftermath {
		return nil
	}
	return &hold{risky, reason}
}

func (v *review) writtenByAction(o *option) string {
	for _, t := range o.Terms {
		if t.Root != candidate.Resource || t.Parent == nil {
			continue
		}
		for part, p := range v.rule.parts {
			if o.tests[part] == nil || len(v.exclusive[part]) == 0 {
				continue
			}
			if v.volatile[attribute{p.Resource, t.Text}] {
				return fmt.Sprintf("%s has changed since many logged requests, so today's value says little about what it was then", t.Text)
			}
			if namedAfter(p.Action, t, o.Core) || v.usedOnceEach(o, part) {
				return fmt.Sprintf("%s looks written by %s itself, so it would not hold yet when a new request arrives", t.Text, policy.FormatValue(p.Action))
			}
		}
	}
	return ""
}

// namedAfter reports whether an attribute, or the constant that it is compared with, is the action's past
// participle, or says that it records the latest of something.
func namedAfter(action types.EntityUID, t *candidate.Term, core ast.IsNode) bool {
	var words []string
	for link := t; link.Parent != nil; link = link.Parent {
		if candidate.Mentions(link.Name, "last", "latest", "modified", "updated", "seen", "visited", "accessed", "recent") {
			return true
		}
		words = append(words, candidate.Words(link.Name)...)
	}
	ast.Inspect(ast.NewNode(core), func(n ast.IsNode) bool {
		if text, ok := policy.Literal[types.String](n); ok {
			words = append(words, candidate.Words(string(text))...)
		}
		return true
	})
	return slices.ContainsFunc(candidate.Words(string(action.ID)), func(verb string) bool {
		stem := strings.TrimRight(verb, "ey")
		return len(stem) >= 3 && slices.ContainsFunc(words, func(word string) bool {
			ending, ok := strings.CutPrefix(word, stem)
			return ok && len(ending) <= 3 && strings.HasSuffix(ending, "ed")
		})
	})
}

// recordsUse finds a set that seems to list who has made the request. Nearly every grant
// that it keeps was used, though so many were used only once that others must have been missed.
func (v *review) recordsUse(o *option) string {
	pairs := o.weight.Pairs
	set := slices.IndexFunc(o.Terms, (*candidate.Term).IsSet)
	if o.Kind != candidate.Relation || o.Negated || set < 0 || pairs.Used == 0 {
		return ""
	}
	lines := map[[2]int32]int64{}
	for part, p := range v.rule.parts {
		for _, i := range v.exclusive[part] {
			if q := &p.requests[i]; o.tests[part] != nil {
				lines[[2]int32{p.principals.Canonical(q.Principal), p.resources.Canonical(q.Resource)}] += q.lines
			}
		}
	}
	var once, twice float64
	for _, n := range lines {
		switch n {
		case 1:
			once++
		case 2:
			twice++
		}
	}
	// Chao's lower bound on how many legitimate pairs a log of this length misses, at the scale of the sample.
	missed := once * (once - 1) / (2 * (twice + 1)) * float64(pairs.Used) / float64(len(lines))
	if twice < fewestSurprises || missed < fewestSurprises*fewestSurprises || float64(pairs.Kept-pairs.Used) >= missed/fewestSurprises/2 {
		return ""
	}
	return fmt.Sprintf("%s lists just those who have made the request already, so it looks written by the action itself", o.Terms[set].Text)
}

// Nearly all, as a share.
const nearlyAll = 0.85

// fewestSurprises is how many repeats chance must lead one to expect before their absence means something.
const fewestSurprises = 4

// usedOnceEach reports whether the action happens once to a resource, and the condition tells the resources
// that it has happened to from the others.
func (v *review) usedOnceEach(o *option, part int) bool {
	p := v.rule.parts[part]
	lines := map[int32]int64{}
	for _, i := range slices.Concat(p.sure, p.unsure) {
		lines[p.resources.Canonical(p.requests[i].Resource)] += p.requests[i].lines
	}
	var once, total float64
	for _, n := range lines {
		if total += float64(n); n == 1 {
			once++
		}
	}
	used := float64(len(lines))
	if once < nearlyAll*used {
		return false
	}
	reached := p.reachedResources()
	sample := spread(reached, mostGrantsInView/max(p.principals.Listed, 1))
	var granted, kept, keptUsed, keptGrants float64
	_, contexts := grants.ContextClasses(p.contexts, p.test, o.tests[part])
	contexts = spread(contexts, mostClasses)
	everyone, narrowed := grants.AllBits(p.principals.Listed), p.test.And(o.tests[part])
	row, scratch := slices.Clone(everyone), slices.Clone(everyone)
	count := func(test *grants.Test, resource int32) int {
		clear(row)
		for _, context := range contexts {
			if copy(scratch, everyone); test.Narrow(scratch, resource, context) {
				row.Or(scratch)
			}
		}
		return row.Count()
	}
	for _, resource := range sample {
		n := count(narrowed, resource)
		if n > 0 || count(p.test, resource) > 0 {
			granted++
		}
		if n > 0 {
			if kept, keptGrants = kept+1, keptGrants+float64(n); lines[resource] > 0 {
				keptUsed++
			}
		}
	}
	closes := kept < granted
	if keptUsed >= nearlyAll*kept {
		// With one principal to a resource, a log without repeats looks like this whatever the attribute.
		return closes || v.repeats && keptGrants <= kept/nearlyAll
	}
	// Older resources had their turn before the log began. Then the sign is that chance would give repeats.
	expected := total * total / (2 * kept * float64(len(reached)) / float64(len(sample)))
	return closes && v.repeats && expected >= fewestSurprises && total-used < expected/fewestSurprises
}
