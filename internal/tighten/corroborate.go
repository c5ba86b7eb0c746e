package tighten

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// mostCorroboration is the most, in bits, that a condition gains by fitting another rule too. It is no more
// than for a test that the author wrote, since the same few people may be behind both fits.
var mostCorroboration = evidence.X("CO", 3.0)

// A claim is a test, wanted true or false.
type claim struct {
	gist   string
	wanted bool
}

// witnesses holds, for each claim, how well the use of each rule supports it.
type witnesses map[claim]map[*rule]float64

// corroboration returns the bits that a condition gains from the other rules.
func (s *search) corroboration(o *option) (bits float64) {
	c := claim{gist(o.Core), !o.Negated}
	if o.Kind == candidate.Scope || s.vocabulary.tests[c.gist] {
		return 0
	}
	for r, support := range s.witnesses[c] {
		if r != o.rule {
			bits = max(bits, support)
		}
	}
	return min(bits, mostCorroboration, o.price+o.corroborated)
}

// corroborate notes what each rule supports, and reports whether that puts any rule up for another review.
func (s *search) corroborate() (due bool) {
	note := func(r *rule, c claim, support float64) {
		if s.witnesses[c] == nil {
			s.witnesses[c] = map[*rule]float64{}
		}
		s.witnesses[c][r] = max(s.witnesses[c][r], support)
	}
	for _, r := range s.rules {
		eachTest(r.clauses(), true, func(test ast.IsNode, wanted bool) {
			if !isGuard(test) {
				note(r, claim{gist(test), wanted}, mostCorroboration)
			}
		})
		for _, o := range r.options {
			if o.held != nil && o.held.kind == weak {
				note(r, claim{gist(o.Core), !o.Negated}, o.score()-o.corroborated)
			}
		}
	}
	for _, r := range s.rules {
		if slices.ContainsFunc(r.options, func(o *option) bool { return s.corroboration(o) > o.corroborated+0.01 }) {
			r.outdated, due = true, true
		}
	}
	return due
}
