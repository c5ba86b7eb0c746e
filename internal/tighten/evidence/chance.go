// Package evidence measures how surprising it is that a log holds none of the access which a condition
// removes. It answers in bits: -log2 of the chance of that, were the removed access as legitimate as the rest.
package evidence

import "math"

// Draws returns the bits in n draws without replacement all falling on the kept units, when there are
// removed units beside them. The counts need not be whole.
func Draws(kept, removed, n float64) float64 {
	if removed <= 0 || n <= 0 {
		return 0
	}
	kept = max(kept, n)
	return (logFactorial(kept+removed) - logFactorial(kept+removed-n) - logFactorial(kept) + logFactorial(kept-n)) / math.Ln2
}

func logFactorial(x float64) float64 {
	value, _ := math.Lgamma(x + 1)
	return value
}

// mostExceptionRate is how busy removed access may be, beside the kept, for its use to pass as exceptions.
const mostExceptionRate = 0.25

func tooBusy(rate, removed float64) bool {
	return rate >= 1 || rate/(1-rate) > mostExceptionRate*removed/(1-removed)
}

// discount returns the share of a condition's evidence that is left when some of the uses fail it.
// removed is the share of uses that would fail it by chance.
func discount(failing, uses, removed float64) float64 {
	if failing == 0 {
		return 1
	}
	rate := failing / uses
	if tooBusy(rate, removed) {
		return 0
	}
	divergence := rate*math.Log(rate/removed) + (1-rate)*math.Log((1-rate)/(1-removed))
	return divergence / -math.Log(1-removed) / (1 - rate)
}
