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

// findSilentCohorts finds groups of entities that the log may not cover.
func (s *search) findSilentCohorts() {
	var cohorts []Cohort
	s.unheard = map[*grants.Domain]grants.Bits{}
	for _, t := range s.traffic {
		for root, d := range []*grants.Domain{candidate.Principal: t.principals, candidate.Resource: t.resources} {
			if s.unheard[d] != nil || len(t.requests) == 0 {
				continue
			}
			s.unheard[d] = grants.NewBits(d.Listed)
			for _, term := range s.generator.Terms(t.Shape, candidate.Root(root)) {
				if term.Parent != nil && term.Owner().Parent == nil {
					cohorts = append(cohorts, s.silentValues(d, term)...)
				}
			}
		}
	}
	slices.SortStableFunc(cohorts, func(a, b Cohort) int { return cmp.Compare(b.Entities, a.Entities) })
	s.cohorts = cohorts[:min(len(cohorts), mostCohorts)]
}

func (s *search) silentValues(d *grants.Domain, term *candidate.Term) (cohorts []Cohort) {
	labels := s.generator.Labels(term)
	if len(labels) == 0 {
		return nil
	}
	members, seen := s.census(d, term.Column)
	seenInAll, silent := s.seen[d].Count(), make([]bool, len(members))
	surprise := func(absent int) float64 {
		return evidence.Draws(float64(d.Listed-absent), float64(absent), float64(seenInAll))
	}
	var suspects []int
	together := 0
	for code, cell := range term.Column.Cells {
		if seen[code] == 0 && surprise(members[code]) >= highScore && slices.Contains(labels, cell.Value) {
			suspects, together = append(suspects, code), together+members[code]
		}
	}
	// Several values that are absent together are more surprising than each, even for the choice of which.
	jointly := surprise(together)-evidence.Draws(float64(len(suspects)), float64(len(labels)-len(suspects)), float64(len(suspects))) >= cohortBits
	for _, code := range suspects {
		if n, cell := members[code], term.Column.Cells[code]; jointly || surprise(n) >= cohortBits {
			cohorts = append(cohorts, Cohort{Type: d.UID(0).Type, Attribute: term.Name, Value: policy.FormatValue(cell.Value), Entities: n})
			silent[code] = true
		}
	}
	for i := range int32(d.Listed) {
		if silent[term.Column.Code(i)] {
			s.unheard[d].Set(i)
		}
	}
	return cohorts
}

// census counts, for each of a column's values, the entities that have it and those of them in the log.
func (s *search) census(d *grants.Domain, column *grants.Column) (members, seen []int) {
	members, seen = make([]int, len(column.Cells)), make([]int, len(column.Cells))
	for i := range int32(d.Listed) {
		if members[column.Code(i)]++; s.seen[d].Has(i) {
			seen[column.Code(i)]++
		}
	}
	return members, seen
}

// coverage returns, for a condition on one of the principal's own attributes, the chance that the log covers
// a principal which is not in it: the share of those with the same value that are.
func (s *search) coverage(c *candidate.Candidate, d *grants.Domain, grammar *candidate.Grammar) func(int32) float64 {
	if !c.ReadsOnly(candidate.Principal) || len(c.Terms) > 1 || c.Terms[0].Parent == nil {
		return nil
	}
	column := grammar.Term(c.Terms[0]).Column
	members, seen := s.census(d, column)
	return func(principal int32) float64 {
		if s.unheard[d].Has(principal) {
			return 0
		}
		code := column.Code(principal)
		return float64(seen[code]) / float64(members[code])
	}
}
