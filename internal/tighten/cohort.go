package tighten

import (
	"cmp"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// A cohort's absence is worth a warning from odds of a million to one, since there are many cohorts to try.
const (
	cohortBits  = 20
	mostCohorts = 10
)

// silentCohorts finds groups of entities that the log may not cover.
func (s *search) silentCohorts() (cohorts []Cohort) {
	done := map[*grants.Domain]bool{}
	for _, t := range s.traffic {
		for root, d := range []*grants.Domain{candidate.Principal: t.principals, candidate.Resource: t.resources} {
			if done[d] || len(t.requests) == 0 {
				continue
			}
			done[d] = true
			for _, term := range s.generator.For(t.Shape).Terms(candidate.Root(root)) {
				if term.Parent != nil && term.Owner().Parent == nil {
					cohorts = append(cohorts, s.silentValues(d, term)...)
				}
			}
		}
	}
	slices.SortStableFunc(cohorts, func(a, b Cohort) int { return cmp.Compare(b.Entities, a.Entities) })
	return cohorts[:min(len(cohorts), mostCohorts)]
}

func (s *search) silentValues(d *grants.Domain, term *candidate.Term) (cohorts []Cohort) {
	labels := s.generator.Labels(term)
	if len(labels) == 0 {
		return nil
	}
	members, seen := make([]int, len(term.Column.Cells)), make([]int, len(term.Column.Cells))
	for i := range int32(d.Listed) {
		if members[term.Column.Code(i)]++; s.seen[d].Has(i) {
			seen[term.Column.Code(i)]++
		}
	}
	seenInAll := s.seen[d].Count()
	for code, cell := range term.Column.Cells {
		n := members[code]
		if seen[code] == 0 && slices.Contains(labels, cell.Value) && evidence.Draws(float64(d.Listed-n), float64(n), float64(seenInAll)) >= cohortBits {
			cohorts = append(cohorts, Cohort{Type: d.UID(0).Type, Attribute: term.Name, Value: policy.FormatValue(cell.Value), Entities: n})
		}
	}
	return cohorts
}
