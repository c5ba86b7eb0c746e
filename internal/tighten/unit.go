package tighten

import (
	"cmp"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// tenancy returns the terms that the rule equates between principal and resource, and so divides its users by.
func (r *rule) tenancy() (pairs [][2]string) {
	eachTest(r.conjuncts(), true, func(test ast.IsNode, wanted bool) {
		if equals, ok := test.(ast.NodeTypeEquals); ok && wanted {
			left, right := policy.Format(equals.Left), policy.Format(equals.Right)
			pairs = append(pairs, [2]string{left, right}, [2]string{right, left})
		}
	})
	return pairs
}

// unitsOf returns the terms whose values are the independent units of the principal and of the resource under a
// condition. One that keeps or removes whole tenants has only as many units as there are tenants.
func (w *view) unitsOf(o *option, part int) (units [2]*candidate.Term) {
	p := w.rule.parts[part]
	grammar := w.generator.For(p.Shape)
	for i := range units {
		root := candidate.Root(i)
		units[root] = grammar.Term(cmp.Or(o.UnitOf(root), grammar.Terms(root)[0]))
	}
	if !o.oneTerm() {
		return units
	}
	root := o.Terms[0].Root
	for _, pair := range w.tenancy {
		var tenants [2]*candidate.Term
		for i, text := range pair {
			tenants[i] = grammar.Term(&candidate.Term{Root: candidate.Root(i), Text: text})
		}
		if slices.Contains(tenants[:], nil) || !decides(tenants[root], o.tests[part], p.domain(root)) {
			continue
		}
		for i, tenant := range tenants {
			if len(tenant.Column.Cells) < len(units[i].Column.Cells) {
				units[i] = tenant
			}
		}
	}
	return units
}

// decides reports whether a test of one variable has one outcome for all that share a value of a term.
func decides(t *candidate.Term, test *grants.Test, d *grants.Domain) bool {
	known, passes := make([]bool, len(t.Column.Cells)), make([]bool, len(t.Column.Cells))
	for i := range int32(d.Listed) {
		code, outcome := t.Column.Code(i), holdsOn(test, t.Root, i)
		if known[code] && passes[code] != outcome && t.Column.Cells[code].Value != nil {
			return false
		}
		known[code], passes[code] = true, outcome
	}
	return true
}

// holdsOn evaluates a test that reads only the principal, or only the resource.
func holdsOn(test *grants.Test, root candidate.Root, member int32) bool {
	if root == candidate.Principal {
		return test.At(grants.Point{Principal: member}) == grants.Yes
	}
	return test.At(grants.Point{Resource: member}) == grants.Yes
}
