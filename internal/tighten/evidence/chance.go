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

// habitualDraws is Draws with replacement, from units whose popularity varies as widely as the mean itself.
func habitualDraws(kept, removed, n float64) float64 {
	return Draws(kept+n-1, removed, n)
}

func logFactorial(x float64) float64 {
	value, _ := math.Lgamma(x + 1)
	return value
}

// A unit is an entity whose use of a rule is taken to be independent of the others'.
type unit struct {
	// exposure is how many uses its grants would have, were all of the rule's grants alike.
	exposure float64
	uses     float64
	kept     bool
}

// A Tally counts the units behind some evidence.
type Tally struct {
	// All of them appear in the log and have access by the rule, Kept keep some, and Used used it.
	All, Kept, Used int
	Bits            float64
}

// HabitBonus is the most that repeated use can add to the bits from counting units. Beyond it, the chance
// that some units simply have no need of the rule outweighs the chance of luck.
var HabitBonus = 8.0

// silence weighs the fact that no removed unit used the rule.
func silence(units []unit) Tally {
	var t Tally
	var typical, uses float64
	for _, u := range units {
		if u.uses > 0 {
			t.Used, typical, uses = t.Used+1, typical+u.exposure, uses+u.uses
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
		switch share := min(1, u.exposure/typical); {
		case u.uses > 0:
			t.Kept++
		case u.kept:
			t.Kept, keptSilent = t.Kept+1, keptSilent+share
		default:
			removed += share
		}
	}
	used := float64(t.Used)
	kept := used + keptSilent
	t.Bits = Draws(kept, removed, used)
	// Where the kept units are silent no more often than their rate of use explains, the rate counts too.
	if expected := kept / (1 + uses/kept); keptSilent <= expected+math.Sqrt(expected) {
		t.Bits = max(t.Bits, min(t.Bits+HabitBonus, habitualDraws(kept, removed, uses)))
	}
	return t
}

// mostExceptionRate is how busy removed access may be, beside the kept, for its use to pass as exceptions.
const mostExceptionRate = 0.25

// discount returns the share of a condition's evidence that is left when some of the uses fail it.
// removed is the share of uses that would fail it by chance.
func discount(failing, uses, removed float64) float64 {
	if failing == 0 {
		return 1
	}
	rate := failing / uses
	if rate >= 1 || rate/(1-rate) > mostExceptionRate*removed/(1-removed) {
		return 0
	}
	divergence := rate*math.Log(rate/removed) + (1-rate)*math.Log((1-rate)/(1-removed))
	return divergence / -math.Log(1-removed) / (1 - rate)
}
