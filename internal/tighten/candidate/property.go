package candidate

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// mostValues is how many values an attribute may have for them to be categories and not data.
const mostValues = 40

// mostGroups bounds the groups that one term is tested for. The largest come first.
const mostGroups = 200

// Once a variable's shorter terms have mostPerVariable candidates, the rest are tested for fewestGroups only.
const (
	mostPerVariable = 4000
	fewestGroups    = 8
)

// perFalseFlag is the oddity of asking for a flag to be false, which is far commoner than other negations.
const perFalseFlag = 0.5

// properties returns the conditions on one term that need no log, given how many its variable has so far.
func (g *Generator) properties(t *Term, soFar int) (candidates []*Candidate) {
	add := func(c *Candidate) *Candidate {
		candidates = append(candidates, c, c.negated(perNegation))
		return candidates[len(candidates)-1]
	}
	// Whoever asks for an optional flag wants it true, not just there.
	if t.optional && t.Type != (resolved.BoolType{}) {
		has := newCandidate(Flag, t.guards[len(t.guards)-1].node, 1, t)
		add(has.with(guarded(t.guards[:len(t.guards)-1], ast.NewNode(has.Core))))
	}
	switch t.Type.(type) {
	case resolved.BoolType:
		flag := newCandidate(Flag, t.node, 0, t)
		return append(candidates, flag, flag.negated(perFalseFlag))
	case resolved.SetType:
		constants := g.Constants(t)
		for _, v := range constants {
			add(newCandidate(Constant, t.node.Contains(ast.Value(v)), choice(len(constants)), t))
		}
		return candidates
	case resolved.EntityType:
		groups := g.groups(t)
		oddity := choice(len(groups))
		if soFar >= mostPerVariable {
			groups = groups[:min(len(groups), fewestGroups)]
		}
		for _, group := range groups {
			member := newCandidate(Constant, t.node.In(ast.Value(group)), oddity, t)
			member.unit = t
			add(member)
		}
	}
	constants := g.Constants(t)
	for _, v := range constants {
		// That one value is missing from the log is one observation, however many entities have it.
		add(newCandidate(Constant, t.node.Equal(ast.Value(v)), choice(len(constants)), t)).unit = t
	}
	return candidates
}

// choice returns the bits that it takes to pick one of n.
func choice(n int) float64 { return math.Log2(float64(n)) }

// Constants returns the values of a term that a policy may name, in order. Callers must not change them.
func (g *Generator) Constants(t *Term) []types.Value {
	return g.constants.get(t, func() []types.Value { return slices.Clip(g.findConstants(t)) })
}

func (g *Generator) findConstants(t *Term) []types.Value {
	if t.Parent == nil || len(t.values) > mostValues || g.personal(t) || t.Drifts() {
		return nil
	}
	holders := 0
	for _, n := range t.values {
		holders += n
	}
	if t.Root != Context && holders < 2*len(t.values) {
		return nil // Values that are seldom shared identify their holders.
	}
	constants := slices.DeleteFunc(slices.Collect(maps.Keys(t.values)), func(v types.Value) bool { return !g.nameable(v) })
	return sortValues(constants)
}

func sortValues(values []types.Value) []types.Value {
	texts := make(map[types.Value]string, len(values))
	for _, v := range values {
		texts[v] = policy.FormatValue(v)
	}
	slices.SortFunc(values, func(a, b types.Value) int { return strings.Compare(texts[a], texts[b]) })
	return values
}

// groups returns the ancestors that several of a term's values share.
func (g *Generator) groups(t *Term) []types.Value {
	sizes := map[types.EntityUID]int{}
	for v := range t.values {
		uid, _ := v.(types.EntityUID)
		for _, ancestor := range g.store.Ancestors(uid) {
			sizes[ancestor]++
		}
	}
	type group struct {
		uid  types.EntityUID
		size int
		text string
	}
	var shared []group
	for uid, size := range sizes {
		if size < 2 || g.principals[uid.Type] {
			continue
		}
		if text := g.groupNames.get(uid, func() string { return groupName(uid) }); text != "" {
			shared = append(shared, group{uid, size, text})
		}
	}
	slices.SortFunc(shared, func(a, b group) int { return cmp.Or(b.size-a.size, strings.Compare(a.text, b.text)) })
	groups := make([]types.Value, min(len(shared), mostGroups))
	for i := range groups {
		groups[i] = shared[i].uid
	}
	return groups
}

// groupName returns a group as Cedar, or nothing if a policy should not name it.
func groupName(uid types.EntityUID) string {
	if !plain(string(uid.ID)) {
		return ""
	}
	return policy.FormatValue(uid)
}

// Labels returns the values that divide a term's holders into groups which a report may name, in no order.
// Unlike constants they can be many, as tenants are.
func (g *Generator) Labels(t *Term) (labels []types.Value) {
	if t.IsSet() || g.personal(t) {
		return nil
	}
	for v := range t.values {
		if _, isNumber := v.(types.Long); !isNumber && g.nameable(v) {
			labels = append(labels, v)
		}
	}
	return labels
}
