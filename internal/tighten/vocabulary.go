package tighten

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// A vocabulary is what a policy's authors wrote. They tend to forget a test that they make elsewhere.
type vocabulary struct {
	// tests holds the gists of all tests, and alarms those of the tests that set off a forbid by being true.
	tests, alarms map[string]bool
	attributes    map[string]bool
	// dangling holds the attributes that a rule asks to be there, and then does not read.
	dangling map[*policy.Rule][]string
}

func newVocabulary(rules []*policy.Rule) vocabulary {
	v := vocabulary{tests: map[string]bool{}, alarms: map[string]bool{}, attributes: map[string]bool{}, dangling: map[*policy.Rule][]string{}}
	for _, r := range rules {
		guarded, read := map[string]bool{}, map[string]bool{}
		eachTest(writtenConjuncts(r), true, func(test ast.IsNode, wanted bool) {
			for path := range readsOf(test).attributes {
				if isGuard(test) {
					guarded[path] = true
				} else {
					v.attributes[path], read[path] = true, true
				}
			}
			if gist := gist(test); !isGuard(test) {
				v.tests[gist], v.alarms[gist] = true, v.alarms[gist] || wanted && !r.Permit()
			}
		})
		for path := range guarded {
			if !read[path] {
				v.dangling[r] = append(v.dangling[r], path)
			}
		}
	}
	return v
}

// eachTest visits what the Boolean operators in some expressions join, and says whether it is wanted true.
func eachTest(expressions []ast.IsNode, wanted bool, visit func(test ast.IsNode, wanted bool)) {
	for _, n := range expressions {
		switch n.(type) {
		case ast.NodeTypeAnd, ast.NodeTypeOr, ast.NodeTypeIfThenElse:
			eachTest(policy.Operands(n), wanted, visit)
		case ast.NodeTypeNot:
			eachTest(policy.Operands(n), !wanted, visit)
		case ast.NodeTypeNotEquals:
			visit(n, !wanted)
		default:
			visit(n, wanted)
		}
	}
}

func isGuard(n ast.IsNode) bool {
	switch n.(type) {
	case ast.NodeTypeHas, ast.NodeTypeHasTag:
		return true
	default:
		return false
	}
}

// gist is equal for tests that match the same two things, whichever comes first and by whatever operator.
func gist(test ast.IsNode) string {
	switch test.(type) {
	case ast.NodeTypeEquals, ast.NodeTypeNotEquals, ast.NodeTypeIn, ast.NodeTypeContains, ast.NodeTypeContainsAny, ast.NodeTypeContainsAll:
		operands := policy.Operands(test)
		a, b := policy.Format(operands[0]), policy.Format(operands[1])
		return min(a, b) + "\x00" + max(a, b)
	default:
		return policy.Format(test)
	}
}

// What makes a condition more likely to be the one that its author meant, in bits.
const (
	forKnownTest       = 2.0
	forKnownAttributes = 1.0
	forDanglingGuard   = 2.0
	forHintInName      = 0.5
)

// familiarity returns the bits to take off a candidate's price on one rule.
func (v vocabulary) familiarity(c *candidate.Candidate, r *rule) (bits float64) {
	if len(c.Terms) == 0 {
		return 0
	}
	if v.tests[gist(c.Core)] {
		bits += forKnownTest
	}
	if !slices.ContainsFunc(c.Terms, func(t *candidate.Term) bool { return t.Parent != nil && !v.attributes[t.Text] }) {
		bits += forKnownAttributes
	}
	if slices.ContainsFunc(c.Terms, func(t *candidate.Term) bool { return slices.Contains(v.dangling[r.Rule], t.Text) }) {
		bits += forDanglingGuard
	}
	if id, ok := r.Annotation("id"); ok {
		names := make([]string, len(c.Terms))
		for i, t := range c.Terms {
			names[i] = t.Name
		}
		if candidate.Alike(candidate.Words(id.Value), candidate.Words(strings.Join(names, " "))) {
			bits += forHintInName
		}
	}
	return bits
}
