package grants_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cedar-cinch/cinch/internal/grants"
)

func TestCounterEqualsPlainSums(t *testing.T) {
	random, c, want := rand.New(rand.NewPCG(1, 0)), grants.NewCounter(2), make([]float64, 128)
	for i := range 1000 {
		row, weight := grants.Bits{math.MaxUint64, random.Uint64()}, float64(1+i/600)
		c.Add(row, weight)
		for p := range row.All() {
			want[p] += weight
		}
	}
	for p, got := range c.Sums() {
		if got != want[p] {
			t.Errorf("principal %d: got %g, want %g", p, got, want[p])
		}
	}
}
