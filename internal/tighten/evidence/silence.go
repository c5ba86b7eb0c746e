package evidence

import (
	"math"
	"slices"
)

// A unit is an entity whose use of a rule is taken to be independent of the others'.
type unit struct {
	// exposure is how many uses its grants would have, were all of the rule's grants alike.
	exposure float64
	// bustle is that times the number of its requests which the rule does not carry.
	bustle float64
	uses   float64
	kept   bool
	// absence is 0 for a unit that appears in the log, else the chance that the log does not cover it.
	absence float64
}

func (u *unit) expose(exposure float64, elsewhere int32, kept bool) {
	u.exposure, u.bustle, u.kept = u.exposure+exposure, u.bustle+exposure*float64(elsewhere), u.kept || kept
}

// A Tally counts the units behind some evidence.
type Tally struct {
	// All of them have access by the rule, Kept keep some, and Used used it.
	All, Kept, Used int
	Bits            float64
}

// The most that rates of use can add to the bits from counting units. Beyond it, the chance that some units
// simply have no need of the rule outweighs the chance of luck. A whole tenant or department often has none.
const (
	mostForRates      = 8.0
	mostForGroupRates = 3.0
)

// A silence is the fact that no removed unit used the rule. Its Bits come from counting units alone.
type silence struct {
	Tally
	// units is nil if none is removed.
	units                 []unit
	typical, mostForRates float64
}

func countSilent(units []unit, groups bool) silence {
	t := silence{mostForRates: mostForRates}
	if groups {
		t.mostForRates = mostForGroupRates
	}
	var typical float64
	for _, u := range units {
		if u.uses > 0 {
			t.Used, typical = t.Used+1, typical+u.exposure
		}
	}
	if t.Used == 0 {
		return t
	}
	typical /= float64(t.Used)
	// A silent unit with less access than the users had fewer occasions, and counts as a part of one.
	var keptSilent, removed float64
	for _, u := range units {
		if u.exposure == 0 {
			continue
		}
		t.All++
		switch share := min(1, u.exposure/typical) * (1 - u.absence); {
		case u.uses > 0:
			t.Kept++
		case u.kept:
			t.Kept, keptSilent = t.Kept+1, keptSilent+share
		default:
			removed += share
		}
	}
	if removed > 0 {
		t.Bits, t.units, t.typical = Draws(float64(t.Used)+keptSilent, removed, float64(t.Used)), units, typical
	}
	return t
}

// ceiling is the most that weigh can find.
func (s silence) ceiling() float64 {
	if s.units == nil {
		return 0
	}
	return s.Bits + s.mostForRates
}

// weigh adds what the rates of use show.
func (s silence) weigh() Tally {
	if s.units != nil {
		s.Bits = min(max(s.Bits, byRates(s.units, s.typical)), s.ceiling())
	}
	return s.Tally
}

// evennesses are the shapes of the gamma distributions from which units may draw their appetite for a rule:
// from a few making nearly all requests, to all making alike.
var evennesses = []float64{0.5, 1, 2, 4, 16}

var logEvennesses = func() (logs []float64) {
	for _, k := range evennesses {
		logs = append(logs, math.Log(k))
	}
	return logs
}()

// byRates compares two accounts of how often each unit used the rule: that only the kept ones want it, and
// that all do. Each is free to explain the rates by any of several habits, so that a silent unit counts for
// much where the users are all alike, and for little where it is quiet elsewhere too.
func byRates(units []unit, typical float64) float64 {
	units = slices.DeleteFunc(slices.Clone(units), func(u unit) bool { return u.exposure == 0 || u.absence > 0 })
	var onlyKept, all []float64
	habits := []func(unit) float64{
		func(u unit) float64 { return u.exposure },
		func(u unit) float64 { return min(u.exposure, typical) },
		func(u unit) float64 { return u.exposure + u.bustle },
	}
	// The negative binomial's logarithm, less the terms that every account shares, has a part that no habit changes.
	commonIfKept, commonIfAll := make([]float64, len(evennesses)), make([]float64, len(evennesses))
	for i, k := range evennesses {
		base := logFactorial(k - 1)
		for _, u := range units {
			if u.uses > 0 {
				common := logFactorial(u.uses+k-1) - base
				if commonIfAll[i] += common; u.kept {
					commonIfKept[i] += common
				}
			}
		}
	}
	for _, opportunity := range habits {
		var uses, keptOpportunity, allOpportunity float64
		for _, u := range units {
			if uses, allOpportunity = uses+u.uses, allOpportunity+opportunity(u); u.kept {
				keptOpportunity += opportunity(u)
			}
		}
		ifKept, ifAll := newLikelihoods(commonIfKept), newLikelihoods(commonIfAll)
		for _, u := range units {
			share := uses * opportunity(u)
			if ifAll.add(u.uses, share/allOpportunity); u.kept {
				ifKept.add(u.uses, share/keptOpportunity)
			}
		}
		onlyKept, all = append(onlyKept, ifKept.settle()...), append(all, ifAll.settle()...)
	}
	return (logSum(onlyKept) - logSum(all)) / math.Ln2
}

// likelihoods hold, for each evenness, the logarithm of the chance of some units' uses.
type likelihoods struct {
	sums []float64
	// pending multiplies the factors of units without a use, so that one logarithm serves many.
	pending []float64
}

func newLikelihoods(start []float64) likelihoods {
	return likelihoods{slices.Clone(start), slices.Repeat([]float64{1}, len(start))}
}

func (l likelihoods) add(uses, mean float64) {
	if uses == 0 {
		for i, k := range evennesses {
			l.pending[i] *= 1 + mean/k
		}
		if l.pending[0] > 1e200 { // the first grows fastest
			l.settle()
		}
		return
	}
	common := uses * math.Log(mean)
	for i, k := range evennesses {
		l.sums[i] += common + k*logEvennesses[i] - (k+uses)*math.Log(k+mean)
	}
}

func (l likelihoods) settle() []float64 {
	for i, k := range evennesses {
		l.sums[i], l.pending[i] = l.sums[i]-k*math.Log(l.pending[i]), 1
	}
	return l.sums
}

// logSum returns the logarithm of the sum of numbers that are given by theirs.
func logSum(logs []float64) float64 {
	most, sum := slices.Max(logs), 0.0
	for _, l := range logs {
		sum += math.Exp(l - most)
	}
	return most + math.Log(sum)
}
