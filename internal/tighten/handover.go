package tighten

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// handsOver holds back a condition on one term that leaves some of the rule's users to another rule, which
// may cover them only today. That is safe where the other rule goes by the same attribute, or where it does
// not pick them out by a standing that can lapse, and they leave the rest of this rule's access alone.
func (v *review) handsOver(o *option) string {
	if !o.oneTerm() {
		return ""
	}
	for part, p := range v.rule.parts {
		if o.tests[part] == nil {
			continue
		}
		var safe, lasting []*grants.Test
		for _, other := range p.overlapping() {
			switch {
			case other.rule.Exempt():
			case other.rule.tests(o.Terms[0]):
				safe = append(safe, other.test)
			case other.rule.relates() || !other.rule.picks(o.Terms[0].Root):
				lasting = append(lasting, other.test)
			}
		}
		var exposed func(*request) bool
		for _, i := range slices.Concat(p.sure, p.unsure) {
			q := &p.requests[i]
			matches := func(test *grants.Test) bool { return test.At(q.Point) == grants.Yes }
			if p.covers[i] == 0 || q.meets(o.tests[part], o.readsContext()) == grants.Yes || slices.ContainsFunc(safe, matches) {
				continue
			}
			carrier := p.carrier(q)
			if carrier == nil {
				continue
			}
			if exposed == nil {
				exposed = v.view.exposure(o, p)
			}
			if !slices.ContainsFunc(lasting, matches) || !exposed(q) {
				return fmt.Sprintf("it leaves some logged requests to the rule %s, which may cover them only for now", carrier.Name)
			}
		}
	}
	return ""
}

// carrier returns the first other rule that surely allows a request, or nil.
func (p *part) carrier(q *request) *rule {
	for _, other := range p.parts {
		if other != p && !other.rule.Exempt() && other.mayUse.Has(q.Principal) && other.test.At(q.Point) == grants.Yes {
			return other.rule
		}
	}
	return nil
}

func (r *rule) conjuncts() []ast.IsNode { return slices.Concat(r.written, r.clauses()) }

func (r *rule) tests(t *candidate.Term) bool {
	return slices.ContainsFunc(r.conjuncts(), func(conjunct ast.IsNode) bool { return readsOf(conjunct).soleAttribute() == t.Text })
}

func (r *rule) relates() bool {
	return slices.ContainsFunc(r.conjuncts(), func(conjunct ast.IsNode) bool {
		read := readsOf(conjunct)
		return read.principal && read.resource
	})
}

// picks reports whether the rule asks more of a variable, by itself, than its type.
func (r *rule) picks(root candidate.Root) bool {
	return slices.ContainsFunc(r.conjuncts(), func(conjunct ast.IsNode) bool {
		_, isType := conjunct.(ast.NodeTypeIs)
		read := readsOf(conjunct)
		return !isType && [...]bool{candidate.Principal: read.principal, candidate.Resource: read.resource, candidate.Context: read.context}[root]
	})
}

// exposure returns a test of whether the principal or the resource of a request, whichever a condition
// reads, has exclusive access by the rule that it could have used.
func (w *view) exposure(o *option, p *part) func(*request) bool {
	if o.Reads(candidate.Resource) {
		resources := w.exposed(candidate.Resource, p.resources)
		return func(q *request) bool { return w.sampled || resources.Has(p.resources.Canonical(q.Resource)) }
	}
	principals := w.exposed(candidate.Principal, p.principals)
	return func(q *request) bool { return principals.Has(p.principals.Canonical(q.Principal)) }
}
