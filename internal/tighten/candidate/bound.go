package candidate

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/schema"
)

// The oddity of a bound at the roundest of constants, in bits, and that of setting a floor and not a ceiling.
const (
	perBound = 2.0
	perFloor = 1.5
)

// decimalScale is the number of a decimal's smallest steps in 1.0.
const decimalScale = 10_000

// A round number is one that people choose as a limit. The less round, the higher its oddity.
type round struct {
	number int64
	oddity float64
}

var (
	roundNumbers   = numberLadder()
	roundDurations = durationLadder()
)

func numberLadder() []round {
	ladder := []round{{0, 0}}
	for power := int64(1); power <= 1e15; power *= 10 {
		for tenths := int64(10); tenths < 100; tenths++ {
			oddity := 4.0
			switch {
			case tenths*power%10 != 0, power > 10 && tenths%5 != 0:
				continue
			case tenths == 10, power == 1:
				oddity = 0
			case tenths == 20, tenths == 50:
				oddity = 0.5
			case tenths%10 == 0, tenths == 25:
				oddity = 2
			case tenths%5 == 0:
				oddity = 3
			}
			ladder = append(ladder, round{tenths * power / 10, oddity})
		}
	}
	return ladder
}

func durationLadder() (ladder []round) {
	const day = 24 * time.Hour
	for _, d := range []time.Duration{
		0, time.Second, 10 * time.Second, 30 * time.Second, time.Minute, 5 * time.Minute, 10 * time.Minute, 15 * time.Minute, 30 * time.Minute,
		time.Hour, 2 * time.Hour, 4 * time.Hour, 8 * time.Hour, 12 * time.Hour, day, 2 * day, 7 * day, 14 * day, 30 * day, 90 * day, 365 * day,
	} {
		ladder = append(ladder, round{d.Milliseconds(), 1})
	}
	return ladder
}

type boundKey struct {
	term      *Term
	direction int
	limit     round
}

// numberBounds returns the round limits above and below the numbers in use.
func (g *Generator) numberBounds(shape schema.Shape, t *Term, used []usedValue, slack int64) (entries []Entry) {
	if _, ok := number(used[0].value); !ok {
		return nil
	}
	ladder := roundNumbers
	if t.Type == resolved.ExtensionType("duration") {
		ladder = roundDurations
	}
	sorted := make([]usedValue, len(used))
	for i, u := range used {
		sorted[i] = u
		sorted[i].number, _ = number(u.value)
	}
	slices.SortFunc(sorted, func(a, b usedValue) int { return cmp.Compare(a.number, b.number) })
	for _, direction := range []int{atMost, atLeast} {
		// Seen in a mirror, a lower limit is an upper one.
		sign := int64(1 - 2*direction)
		if direction == atLeast {
			slices.Reverse(sorted)
		}
		var limits []round
		for _, kept := range [][]usedValue{sorted, trim(sorted, slack)} {
			limits = append(limits, roundUp(sign*kept[len(kept)-1].number, sign, ladder)...)
		}
		for i, limit := range limits {
			// A floor of 1 asks whether something has happened yet, which is what a counter says.
			if slices.Contains(limits[:i], limit) || direction == atLeast && limit.number == 1 && t.Type == (resolved.LongType{}) {
				continue
			}
			entries = append(entries, g.bounds.get(boundKey{t, direction, limit}, func() Entry {
				c := newCandidate(Bound, comparisons(t.Type, t.node, literal(t.Type, limit.number))[direction], perBound+perFloor*float64(direction)+limit.oddity, t)
				c.Ordering = true
				return Entry{c, g.universe.Compile(shape, c.Node)}
			}))
		}
	}
	return entries
}

// roundUp returns the nearest round number at or beyond a mirrored extreme, then each rounder one, then
// one more to leave room.
func roundUp(extreme, sign int64, ladder []round) (limits []round) {
	for i := range ladder {
		r := ladder[i]
		if sign < 0 {
			r = ladder[len(ladder)-1-i]
		}
		if sign*r.number >= extreme && (len(limits) < 2 || r.oddity < limits[len(limits)-1].oddity) {
			limits = append(limits, r)
		}
	}
	return limits
}

// number returns a value in its type's smallest steps.
func number(v types.Value) (int64, bool) {
	switch v := v.(type) {
	case types.Long:
		return int64(v), true
	case types.Duration:
		return v.ToMilliseconds(), true
	case types.Decimal:
		return int64(math.Round(v.Float() * decimalScale)), true
	default:
		return 0, false
	}
}

func literal(t resolved.IsType, n int64) ast.Node {
	switch t {
	case resolved.ExtensionType("duration"):
		return call("duration", types.NewDurationFromMillis(n).String())
	case resolved.ExtensionType("decimal"):
		fraction := strings.TrimRight(fmt.Sprintf("%04d", n%decimalScale), "0")
		return call("decimal", fmt.Sprintf("%d.%s", n/decimalScale, cmp.Or(fraction, "0")))
	default:
		return ast.Long(n)
	}
}
