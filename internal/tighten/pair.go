package tighten

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// Two loose rules can mask each other: each covers the other's requests, so neither has an exclusive part.
const (
	fewestShared = 20 // distinct requests
	mostSeeds    = 6
	mostHalves   = 300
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

// A half is a condition that holds on all of one twin's own requests, and on some of the shared ones.
type half struct {
	*option
	// real and crossed say which shared requests it holds on, as they were and with their resources shuffled.
	real, crossed grants.Bits
}

// seeds returns conditions for the second twin that, with one for the first, cover the shared requests and
// little else. The most promising come first.
func (s *search) seeds(w twins) (seeds []*option) {
	var real, crossed []grants.Point
	for _, i := range spread(w.shared, mostProbes) {
		real = append(real, w.a.requests[i].Point)
	}
	for i, other := range spread(real, len(real)) {
		point := grants.Point{Principal: real[i].Principal, Resource: other.Resource, Context: real[i].Context}
		if w.a.test.At(point) == grants.Yes && w.b.test.At(point) == grants.Yes {
			crossed = append(crossed, point)
		}
	}
	promise := map[*option]float64{}
	left, right := s.halves(w.a, real, crossed), s.halves(w.b, real, crossed)
	for _, b := range right {
		for _, a := range left {
			if unionCount(a.real, b.real) < len(real) {
				continue
			}
			chance := float64(unionCount(a.crossed, b.crossed)+1) / float64(len(crossed)+1)
			if score := -float64(len(real))*math.Log2(chance) - a.price - b.price; score > promise[b.option] {
				promise[b.option] = score
			}
		}
		if promise[b.option] > 0 {
			seeds = append(seeds, b.option)
		}
	}
	slices.SortStableFunc(seeds, func(a, b *option) int { return cmp.Compare(promise[b], promise[a]) })
	return seeds[:min(len(seeds), mostSeeds)]
}

func unionCount(a, b grants.Bits) int {
	union := slices.Clone(a)
	union.Or(b)
	return union.Count()
}

func (s *search) halves(p *part, real, crossed []grants.Point) (halves []half) {
	holds := func(test *grants.Test, points []grants.Point) grants.Bits {
		bits := grants.NewBits(len(points))
		for i, point := range points {
			if test.At(point) == grants.Yes {
				bits.Set(int32(i))
			}
		}
		return bits
	}
	v, grammar := s.newReview(p.rule), s.generator.For(p.Shape)
	for _, entry := range grammar.Fixed {
		if entry.Negated || entry.Reads(candidate.Context) {
			continue
		}
		if survives, _ := v.survivesProbes(slices.Index(p.rule.parts, p), entry.Test, false); !survives {
			continue
		}
		h := half{real: holds(entry.Test, real)}
		if n := h.real.Count(); n == 0 || n == len(real) {
			continue
		}
		h.crossed = holds(entry.Test, crossed)
		h.option = &option{Candidate: entry.Candidate, rule: p.rule, price: grammar.Breadth + entry.Oddity - s.vocabulary.familiarity(entry.Candidate, p.rule)}
		halves = append(halves, h)
	}
	slices.SortStableFunc(halves, func(a, b half) int { return cmp.Compare(a.price, b.price) })
	return halves[:min(len(halves), mostHalves)]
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
