package tighten

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// A crossing is a sample of requests, as they were and with their resources shuffled. It shows cheaply which
// two conditions cover the requests between them, and cover little else.
type crossing struct{ logged, shuffled []grants.Point }

// newCrossing keeps the shuffled requests that a test allows.
func newCrossing(t *traffic, requests []int32, allows *grants.Test) (c crossing) {
	for _, i := range requests {
		c.logged = append(c.logged, t.requests[i].Point)
	}
	for i, other := range spread(c.logged, len(c.logged)) {
		point := c.logged[i]
		if point.Resource = other.Resource; allows.At(point) == grants.Yes {
			c.shuffled = append(c.shuffled, point)
		}
	}
	return c
}

// A half is a condition with the requests of a crossing that it holds on: some, but not all.
type half struct {
	*option
	logged, shuffled grants.Bits
}

func (s *search) halves(p *part, entries []candidate.Entry, c crossing) (halves []half) {
	holds := func(test *grants.Test, points []grants.Point) grants.Bits {
		members := grants.NewBits(len(points))
		for i, point := range points {
			if test.At(point) == grants.Yes {
				members.Set(int32(i))
			}
		}
		return members
	}
	breadth := s.generator.For(p.Shape).Breadth
	for _, entry := range entries {
		logged := holds(entry.Test, c.logged)
		if n := logged.Count(); n > 0 && n < len(c.logged) {
			price := breadth + entry.Oddity - s.vocabulary.familiarity(entry.Candidate, p.rule)
			halves = append(halves, half{&option{Candidate: entry.Candidate, rule: p.rule, price: price}, logged, holds(entry.Test, c.shuffled)})
		}
	}
	return halves
}

// A couple is two conditions, one or the other of which holds on each request of a crossing.
type couple struct {
	a, b    *option
	promise float64
}

// couples returns those that chance hardly explains, the most promising first.
func (c crossing) couples(left, right []half) (couples []couple) {
	for _, a := range left {
		for _, b := range right {
			if unionCount(a.logged, b.logged) < len(c.logged) {
				continue
			}
			chance := float64(unionCount(a.shuffled, b.shuffled)+1) / float64(len(c.shuffled)+1)
			if promise := -float64(len(c.logged))*math.Log2(chance) - a.price - b.price; promise > 0 {
				couples = append(couples, couple{a.option, b.option, promise})
			}
		}
	}
	slices.SortStableFunc(couples, func(x, y couple) int { return cmp.Compare(y.promise, x.promise) })
	return couples
}

func unionCount(a, b grants.Bits) (n int) {
	for i := range a {
		n += bits.OnesCount64(a[i] | b[i])
	}
	return n
}
