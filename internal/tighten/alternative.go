package tighten

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// cancelsAlternative holds back a condition that leaves nothing of one side of an || which the author wrote
// out. A deputy or a fallback is there for the month in which it is needed.
func (v *review) cancelsAlternative(o *option) string {
	if o.Kind == candidate.Scope {
		return ""
	}
	for _, conjunct := range v.rule.written {
		sides := alternatives(conjunct)
		for i, side := range sides[:min(len(sides), mostAlternatives)] {
			if len(sides) > 1 && v.cancels(o, side, slices.Delete(slices.Clone(sides), i, i+1)) {
				return fmt.Sprintf("it cancels `%s`, an alternative that the rule's author wrote out and that may be for rare needs", policy.Format(side))
			}
		}
	}
	return ""
}

// mostAlternatives is how many of one list are looked at. A longer list is data, not a set of cases.
const mostAlternatives = 16

// alternatives returns the sides of an ||, the members of a written list as tests, or else the test itself.
func alternatives(test ast.IsNode) (sides []ast.IsNode) {
	switch test := test.(type) {
	case ast.NodeTypeOr:
		return append(alternatives(test.Left), alternatives(test.Right)...)
	case ast.NodeTypeContains:
		if list, ok := test.Left.(ast.NodeTypeSet); ok {
			for _, member := range list.Elements {
				sides = append(sides, ast.NewNode(test.Right).Equal(ast.NewNode(member)).AsIsNode())
			}
			return sides
		}
	case ast.NodeTypeIn:
		if list, ok := test.Right.(ast.NodeTypeSet); ok && policy.Format(test.Left) != "action" {
			for _, member := range list.Elements {
				sides = append(sides, ast.NewNode(test.Left).In(ast.NewNode(member)).AsIsNode())
			}
			return sides
		}
	}
	return []ast.IsNode{test}
}

// cancels reports whether one alternative has grants that the others lack, and a condition removes them all.
func (v *review) cancels(o *option, side ast.IsNode, others []ast.IsNode) (had bool) {
	for part, p := range v.rule.parts {
		before := p.test.And(v.universe.Compile(p.Shape, side))
		after := before
		if o.tests[part] != nil {
			after = before.And(o.tests[part])
		}
		var rest []*grants.Test
		for _, other := range others {
			rest = append(rest, v.universe.Compile(p.Shape, other))
		}
		if p.grantsAny(after, rest) {
			return false
		}
		had = had || p.grantsAny(before, rest)
	}
	return had
}

// grantsAny reports whether, in a sample of a part, a test gives a grant that no blocker gives too.
func (p *part) grantsAny(test *grants.Test, blockers []*grants.Test) bool {
	sample := p.sampleRows(max(fewestRows, mostGrantsInView/max(p.principals.Listed, 1)))
	_, contexts := grants.ContextClasses(p.contexts, append(slices.Clone(blockers), test)...)
	return slices.ContainsFunc(spread(contexts, mostClasses), func(context int32) bool {
		rows := exclusiveRows(sample, p.principals.Listed, test, blockers, []int32{context})
		return slices.ContainsFunc(rows, func(row evidence.Row) bool { return row.Grants.Any() })
	})
}
