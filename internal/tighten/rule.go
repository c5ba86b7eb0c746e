package tighten

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A rule is a permit in the course of tightening.
type rule struct {
	*policy.Rule
	// index is its place among all the policy's rules.
	index int
	// written holds its conjuncts, without the clauses that cinch added in earlier runs.
	written []ast.IsNode
	// shapes, if known, holds the kinds of request that the schema lets it match.
	shapes []schema.Shape
	parts  []*part
	// skipped says why it is left alone, if it is.
	skipped string
	// found, if set, holds the only conditions to consider.
	found map[string]bool

	added []*option
	// options holds what the last review found, best first, and outdated says that it may hold no more.
	options  []*option
	outdated bool
	// suggestions holds those worth showing, once none can be added.
	suggestions []*option
}

func newRule(source *policy.Rule, index int, declared *schema.Schema, o Options) *rule {
	r := &rule{Rule: source, index: index, written: writtenConjuncts(source), outdated: true}
	if !declared.Inferred {
		if analysis := source.Analyse(declared); len(analysis.Faults) == 0 {
			r.shapes = analysis.Shapes
		}
	}
	switch {
	case source.Exempt():
		r.skipped = `it is marked @cinch("off")`
	case source.Template != nil:
		r.skipped = "it comes from a template, whose other links may be kept elsewhere"
	case o.Only != nil && !o.Only(source):
		r.skipped = "it was not asked for"
	}
	return r
}

// admits reports whether the schema or the entities let the rule match a shape. Its conditions need no
// guard against the others.
func (r *rule) admits(shape schema.Shape, test *grants.Test) bool {
	if r.shapes == nil || slices.Contains(r.shapes, shape) {
		return true
	}
	principals, resources := test.Reach()
	return principals.Any() && resources.Any()
}

func writtenConjuncts(r *policy.Rule) (conjuncts []ast.IsNode) {
	terms := slices.DeleteFunc(slices.Clone(r.Scope[:]), func(e *policy.Expr) bool { return e == nil })
	for i, clause := range r.Clauses {
		if !slices.ContainsFunc(r.Added, func(a policy.Added) bool { return a.Clause == i }) {
			terms = append(terms, clause.Terms()...)
		}
	}
	for _, term := range terms {
		conjuncts = append(conjuncts, term.Node)
	}
	return conjuncts
}

// clauses returns cinch's conditions on the rule, old and new.
func (r *rule) clauses() (conditions []ast.IsNode) {
	for _, old := range r.Added {
		for _, term := range r.Clauses[old.Clause].Terms() {
			conditions = append(conditions, term.Node)
		}
	}
	for _, o := range r.added {
		conditions = append(conditions, o.node)
	}
	return conditions
}

func (r *rule) due() bool { return r.outdated && r.skipped == "" }

// best returns the condition to add next, or nil.
func (r *rule) best() *option {
	if i := slices.IndexFunc(r.options, func(o *option) bool { return o.held == nil }); i >= 0 {
		return r.options[i]
	}
	return nil
}

// add makes a condition part of the rule.
func (r *rule) add(o *option) {
	o.rivals = r.options
	r.added, r.options = append(r.added, o), nil
	r.narrow(o)
	r.outdated = true
	for _, p := range r.parts {
		for _, other := range p.overlapping() {
			other.rule.outdated = true
		}
	}
}

// narrow applies a condition to the rule's parts, and returns a function that takes it back.
func (r *rule) narrow(o *option) (undo func()) {
	before := make([]slice, len(r.parts))
	for i, p := range r.parts {
		if before[i] = p.slice; o.tests[i] != nil {
			p.set(p.narrowed(o.tests[i], o.readsContext()))
		}
	}
	return func() {
		for i, p := range r.parts {
			p.set(before[i])
		}
	}
}

// A part is a rule on one shape of request.
type part struct {
	rule *rule
	*traffic
	slice
	// initial is the slice of the rule as it came.
	initial slice
	// loosened, if set, is the rule without its test of an attribute that has changed since most of its uses.
	loosened *grants.Test
	// mayUse and mayBeUsed hold the principals and resources that the rule, as written, can match.
	mayUse, mayBeUsed grants.Bits
}

// A slice is a rule's test with the requests that it allows, as indexes into the traffic.
type slice struct {
	test *grants.Test
	// sure ones match today. Unsure ones may have matched, by data that is now missing or different.
	sure, unsure []int32
	// dropped ones are denied by cinch's clauses.
	dropped []int32
	// clauses holds the tests of those clauses.
	clauses []*grants.Test
}

func (p *part) set(next slice) {
	if !p.rule.Exempt() {
		for _, i := range p.sure {
			p.covers[i]--
		}
		for _, i := range next.sure {
			p.covers[i]++
		}
	}
	p.slice = next
}

func (p *part) narrowed(test *grants.Test, readsContext bool) slice {
	next := slice{test: p.test.And(test), dropped: slices.Clone(p.dropped), clauses: append(slices.Clone(p.clauses), test)}
	next.sure = make([]int32, 0, len(p.sure))
	for _, list := range []struct {
		from   []int32
		passes *[]int32
	}{{p.sure, &next.sure}, {p.unsure, &next.unsure}} {
		for _, i := range list.from {
			switch p.requests[i].meets(test, readsContext) {
			case grants.Yes:
				*list.passes = append(*list.passes, i)
			case grants.Unknown:
				next.unsure = append(next.unsure, i)
			default:
				next.dropped = append(next.dropped, i)
			}
		}
	}
	return next
}

// meets returns Yes, No or Unknown. A chain that breaks off between live entities is No: Cedar would deny
// the same request today.
func (q *request) meets(test *grants.Test, readsContext bool) grants.Outcome {
	switch outcome := test.At(q.Point); {
	case outcome == grants.Yes, outcome == grants.Unknown && (q.deleted || q.blind && readsContext):
		return outcome
	default:
		return grants.No
	}
}

// exclusive returns the requests that no other rule surely allows.
func (p *part) exclusive() (requests []int32) {
	for _, i := range p.sure {
		if p.covers[i] == 1 {
			requests = append(requests, i)
		}
	}
	return append(requests, p.uncovered(p.unsure)...)
}

// mayBeAnothers reports whether, for want of its entities, a request may have come by another rule. It must
// keep passing, but is no evidence about this one.
func (p *part) mayBeAnothers(q *request) bool {
	return q.deleted && p.test.At(q.Point) != grants.Yes &&
		slices.ContainsFunc(p.parts, func(other *part) bool { return other != p && other.test.At(q.Point) == grants.Unknown })
}

func (t *traffic) uncovered(requests []int32) []int32 {
	return slices.DeleteFunc(slices.Clone(requests), func(i int32) bool { return t.covers[i] > 0 })
}

func (t *traffic) lines(lists ...[]int32) (lines int64) {
	for _, requests := range lists {
		for _, i := range requests {
			lines += t.requests[i].lines
		}
	}
	return lines
}

// overlapping returns the other permits that may allow some of the same requests.
func (p *part) overlapping() []*part {
	return slices.DeleteFunc(slices.Clone(p.parts), func(other *part) bool {
		return other == p || !other.mayUse.Meets(p.mayUse) || !other.mayBeUsed.Meets(p.mayBeUsed)
	})
}

// blockers returns the tests that take a grant out of the part's exclusive access.
func (p *part) blockers() (tests []*grants.Test) {
	for _, other := range p.overlapping() {
		if !other.rule.Exempt() {
			tests = append(tests, other.test)
		}
	}
	for _, forbid := range p.forbids {
		tests = append(tests, forbid.Test)
	}
	return tests
}
