package evidence

import (
	"math"

	"github.com/cedar-policy/cedar-go/types"
)

// A Trial is one use of a rule, set against a condition that reads the context.
type Trial struct {
	// Principal tells whose use it is.
	Principal types.EntityUID
	// Chance is the share of the action's contexts, over the whole log, in which it would have passed.
	Chance float64
	Passed bool
}

// mostTrials is how many of one principal's uses count. People keep their device, network and habits, so
// further uses repeat the first few.
const mostTrials = 3

// Contexts returns the bits in the uses passing, and the number of principals behind them.
func Contexts(trials []Trial) Tally {
	type tally struct{ bits, n float64 }
	var (
		order            []types.EntityUID
		byPrincipal      = map[types.EntityUID]*tally{}
		failing, removed float64
	)
	for _, trial := range trials {
		if removed += 1 - trial.Chance; !trial.Passed {
			failing++
			continue
		}
		t := byPrincipal[trial.Principal]
		if t == nil {
			t = &tally{}
			byPrincipal[trial.Principal], order = t, append(order, trial.Principal)
		}
		t.bits, t.n = t.bits-math.Log2(trial.Chance), t.n+1
	}
	result := Tally{Used: len(order)}
	for _, principal := range order {
		t := byPrincipal[principal]
		result.Bits += t.bits / t.n * min(t.n, mostTrials)
	}
	if n := float64(len(trials)); n > 0 {
		result.Bits *= discount(failing, n, removed/n)
	}
	return result
}

// Share returns the bits in n independent uses all missing something that has a share of the use elsewhere.
func Share(share float64, n int) float64 { return -float64(n) * math.Log2(1-min(share, 0.99)) }
