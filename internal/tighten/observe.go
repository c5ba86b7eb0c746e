package tighten

import (
	"math"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
)

// observe notes which entities and contexts the log shows at all.
func (s *search) observe() {
	s.seen, s.repeats = map[*grants.Domain]grants.Bits{}, !s.Log.Summary.From.IsZero()
	s.activity, s.arrival = map[*grants.Domain][]int32{}, map[*grants.Domain][]int64{}
	counts := map[*grants.Domain][]float64{}
	for _, t := range s.traffic {
		for _, d := range []*grants.Domain{t.principals, t.resources} {
			if s.activity[d] == nil {
				s.activity[d], s.arrival[d] = make([]int32, d.Len()), slices.Repeat([]int64{math.MaxInt64}, d.Len())
			}
		}
		counts[t.contexts] = make([]float64, t.contexts.Listed)
	}
	for _, bucket := range s.universe.Buckets(s.Log) {
		principals, resources := s.universe.Entities(bucket.Shape.Principal), s.universe.Entities(bucket.Shape.Resource)
		contexts := s.universe.Contexts(bucket.Shape.Action)
		notePrincipal, noteResource, count := s.observer(principals), s.observer(resources), counts[contexts]
		for i, point := range bucket.Points {
			logged := &s.Log.Requests[bucket.Requests[i]]
			notePrincipal(point.Principal, logged.First)
			noteResource(point.Resource, logged.First)
			if c, ok := contexts.AsListed(point.Context); ok {
				count[c]++
			}
			s.repeats = s.repeats || logged.Count > 1
		}
	}
	for d, requests := range s.activity {
		s.seen[d] = grants.NewBits(d.Listed)
		for i, n := range requests[:d.Listed] {
			if n > 0 {
				s.seen[d].Set(int32(i))
			}
		}
	}
	s.usual = map[*grants.Domain][]weighedContext{}
	for domain, count := range counts {
		s.usual[domain] = sampleContexts(count)
	}
}

// observer returns a function that notes one request by, or on, a member of a domain.
func (s *search) observer(d *grants.Domain) func(member int32, first int64) {
	activity, arrival := s.activity[d], s.arrival[d]
	return func(member int32, first int64) {
		member = d.Canonical(member)
		activity[member]++
		arrival[member] = min(arrival[member], first)
	}
}
