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

// mostForRates is the most that rates of use can add to the bits from counting units. Beyond it, the chance
// that some units simply have no need of the rule outweighs the chance of luck.
const mostForRates = 8.0

// silence weighs the fact that no removed unit used the rule.
func silence(units []unit) Tally {
	var t Tally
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
		counted := Draws(float64(t.Used)+keptSilent, removed, float64(t.Used))
		t.Bits = min(max(counted, byRates(units, typical)), counted+mostForRates)
	}
	return t
}

// evennesses are the shapes of the gamma distributions from which units may draw their appetite for a rule:
// from a few making nearly all requests, to all making alike.
var evennesses = []float64{0.5, 1, 2, 4, 16}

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
	for _, opportunity := range habits {
		var uses, keptOpportunity, allOpportunity float64
		for _, u := range units {
			if uses, allOpportunity = uses+u.uses, allOpportunity+opportunity(u); u.kept {
				keptOpportunity += opportunity(u)
			}
		}
		for _, k := range evennesses {
			var ifKept, ifAll float64
			for _, u := range units {
				// The negative binomial's logarithm, less the terms that every account shares.
				common := 0.0
				if u.uses > 0 {
					common = logFactorial(u.uses+k-1) - logFactorial(k-1)
				}
				likelihood := func(among float64) float64 {
					mean := uses * opportunity(u) / among
					return common - k*math.Log1p(mean/k) + u.uses*math.Log(mean/(k+mean))
				}
				if ifAll += likelihood(allOpportunity); u.kept {
					ifKept += likelihood(keptOpportunity)
				}
			}
			onlyKept, all = append(onlyKept, ifKept), append(all, ifAll)
		}
	}
	return (logSum(onlyKept) - logSum(all)) / math.Ln2
}

// logSum returns the logarithm of the sum of numbers that are given by theirs.
func logSum(logs []float64) float64 {
	most, sum := slices.Max(logs), 0.0
	for _, l := range logs {
		sum += math.Exp(l - most)
	}
	return most + math.Log(sum)
}
