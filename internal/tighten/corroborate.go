package tighten

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// mostCorroboration is the most, in bits, that a condition gains by fitting another rule too. It is
// little, since the same few people may be behind both fits.
const mostCorroboration = 3.0

// A claim is a test, wanted true or false.
type claim struct {
	gist   string
	wanted bool
}

// witnesses holds, for each claim, how well the use of each rule supports it.
type witnesses map[claim]map[*rule]float64

func (w witnesses) note(r *rule, c claim, support float64) {
	if w[c] == nil {
		w[c] = map[*rule]float64{}
	}
	w[c][r] = max(w[c][r], support)
}

// hear notes what a rule supports: in full what cinch has added to it, and by half what it has too little
// evidence for.
func (w witnesses) hear(r *rule) {
	eachTest(r.clauses(), true, func(test ast.IsNode, wanted bool) {
		if !isGuard(test) {
			w.note(r, claim{gist(test), wanted}, mostCorroboration)
		}
	})
	for _, o := range r.options {
		if o.held != nil && o.held.kind == weak {
			w.note(r, o.claim(), (o.strength()-o.corroborated)/2)
		}
	}
}

func (o *option) claim() claim { return claim{gist(o.Core), !o.Negated} }

// corroboration returns the bits that a condition gains from the other rules.
func (s *search) corroboration(o *option) (bits float64) {
	c := o.claim()
	if o.Kind == candidate.Scope || s.vocabulary.tests[c.gist] {
		return 0
	}
	for r, support := range s.witnesses[c] {
		if r != o.rule {
			bits = max(bits, support)
		}
	}
	return min(bits, mostCorroboration)
}

// recall marks a rule for another review if the others have come to support one of its options.
func (s *search) recall(r *rule) {
	const rounding = 1e-6
	r.outdated = r.outdated || slices.ContainsFunc(r.options, func(o *option) bool { return s.corroboration(o) > o.corroborated+rounding })
}
