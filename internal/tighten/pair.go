package tighten

import (
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// Two loose rules can mask each other: each covers the other's requests, so neither has an exclusive part.
const (
	fewestShared = 20 // distinct requests
	mostSeeds    = 6
	mostHalves   = 1000
)

// tightenPair finds two such rules and gives each a condition. It reports whether it did.
func (s *search) tightenPair(ctx context.Context) bool {
	for _, t := range s.traffic {
		for _, twins := range s.twins(t) {
			for _, seed := range s.seeds(twins) {
				if ctx.Err() == nil && s.tryPair(ctx, twins.a.rule, seed) {
					return true
				}
			}
		}
	}
	return false
}

// twins are two parts with the requests that they, and no third, allow.
type twins struct {
	a, b   *part
	shared []int32
}

func (s *search) twins(t *traffic) (all []twins) {
	first := make([]*part, len(t.requests))
	for _, p := range t.parts {
		if p.rule.skipped != "" || len(p.rule.Added)+len(p.rule.added) >= mostConditions {
			continue
		}
		start := len(all)
		for _, i := range p.sure {
			if t.covers[i] != 2 {
				continue
			}
			if first[i] == nil {
				first[i] = p
				continue
			}
			at := start + slices.IndexFunc(all[start:], func(w twins) bool { return w.a == first[i] })
			if at < start {
				at, all = len(all), append(all, twins{a: first[i], b: p})
			}
			all[at].shared = append(all[at].shared, i)
		}
	}
	// Where each has more requests to itself than they share, it can be judged on those.
	return slices.DeleteFunc(all, func(w twins) bool {
		return len(w.shared) < fewestShared || 2*len(w.shared) < min(len(w.a.sure), len(w.b.sure))
	})
}

// seeds returns conditions for the second twin that, with one for the first, cover the shared requests and
// little else. The most promising come first.
func (s *search) seeds(w twins) (seeds []*option) {
	sample := newCrossing(w.a.traffic, spread(w.shared, mostProbes), w.a.test.And(w.b.test))
	halves := func(p *part) []half {
		v, part := s.newReview(p.rule), slices.Index(p.rule.parts, p)
		entries := slices.DeleteFunc(slices.Clone(s.generator.For(p.Shape).Plain()), func(entry candidate.Entry) bool {
			survives, _ := v.survivesProbes(part, entry.Test, false)
			return !survives
		})
		return s.halves(p, entries[:min(len(entries), mostHalves)], sample)
	}
	for _, c := range sample.couples(halves(w.a), halves(w.b)) {
		if len(seeds) < mostSeeds && !slices.Contains(seeds, c.b) {
			seeds = append(seeds, c.b)
		}
	}
	return seeds
}

// tryPair supposes a seed on its rule and reviews the other rule in that light, then the other way round.
// It adds the two conditions if each is its rule's best given the other.
func (s *search) tryPair(ctx context.Context, a *rule, seed *option) bool {
	b := seed.rule
	before := [2]rule{*a, *b}
	supposing := func(o *option, r *rule) *option {
		if o == nil {
			return nil
		}
		undo := o.rule.narrow(o)
		defer undo()
		s.review(ctx, r)
		return r.best()
	}
	first := supposing(s.everywhere(b, seed.Candidate), a)
	second := supposing(first, b)
	if confirmed := supposing(second, a); confirmed != nil && confirmed.text == first.text {
		confirmed.partner, second.partner = second, confirmed
		a.add(confirmed)
		b.add(second)
		return true
	}
	*a, *b = before[0], before[1]
	return false
}
