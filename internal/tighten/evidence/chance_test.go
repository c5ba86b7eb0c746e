package evidence

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestDrawsIsTheHypergeometricChance(t *testing.T) {
	for _, c := range []struct{ kept, removed, n, odds float64 }{
		{6, 6, 6, 924}, {3, 3, 3, 20}, {5, 5, 1, 2}, {4, 2, 2, 2.5}, {5, 0, 3, 1}, {5, 5, 0, 1},
	} {
		if got := math.Exp2(Draws(c.kept, c.removed, c.n)); math.Abs(got-c.odds) > 1e-6 {
			t.Errorf("Draws(%v, %v, %v) is one in %v, want one in %v", c.kept, c.removed, c.n, got, c.odds)
		}
	}
}

func crowd(n int, like unit) (units []unit) {
	for range n {
		units = append(units, like)
	}
	return units
}

func TestSilenceCountsForLessWhereItIsExpected(t *testing.T) {
	users := crowd(6, unit{exposure: 1, bustle: 20, uses: 5, kept: true})
	bits := func(silent unit) float64 { return countSilent(append(crowd(6, silent), users...), false).weigh().Bits }
	busy := bits(unit{exposure: 1, bustle: 20})
	for name, silent := range map[string]unit{
		"quiet elsewhere too": {exposure: 1}, "with little access": {exposure: 0.1, bustle: 2}, "perhaps not covered": {exposure: 1, absence: 0.5},
	} {
		if got := bits(silent); got <= 0 || got >= busy {
			t.Errorf("silent units %s give %.1f bits, want some, and fewer than the %.1f of busy ones", name, got, busy)
		}
	}
}

// Where every unit has a right to the rule, a condition drawn at random must seldom reach odds of 100 to 1.
func TestAccidentsAreAsRareAsTheirBitsSay(t *testing.T) {
	const trials, high = 20_000, 6.6
	random, accidents := rand.New(rand.NewPCG(1, 1)), 0
	for range trials {
		units, fits := make([]unit, 4+random.IntN(12)), true
		rate := math.Exp(random.NormFloat64())
		for i := range units {
			u := unit{exposure: 1, kept: random.IntN(3) > 0}
			for wait := random.ExpFloat64() / (rate * math.Exp(random.NormFloat64())); wait < 1; wait += random.ExpFloat64() / rate {
				u.uses++
			}
			units[i], fits = u, fits && (u.kept || u.uses == 0)
		}
		if fits && countSilent(units, false).weigh().Bits >= high {
			accidents++
		}
	}
	if accidents == 0 || accidents > trials/100 {
		t.Errorf("%d accidents in %d trials, want some, and at most one in a hundred", accidents, trials)
	}
}
