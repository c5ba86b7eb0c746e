package tighten

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/english"
)

const day = 24 * time.Hour

// daysSpanned counts the calendar days from one time to another, both included.
func daysSpanned(from, to time.Time) int64 {
	return int64(to.UTC().Truncate(day).Sub(from.UTC().Truncate(day))/day) + 1
}

// shortHistory holds back every condition where the log is short, or where the rule's use is: a feature that
// has just been launched shows only its first users.
func (v *review) shortHistory() *hold {
	summary, wanted := v.Log.Summary, int64((v.MinHistory+day-1)/day)
	if summary.From.IsZero() {
		return nil
	}
	inAll := daysSpanned(summary.From, summary.To)
	if inAll < wanted {
		return &hold{doubted, fmt.Sprintf("the log spans %s, and min-history asks for %s", english.Count(inAll, "day"), english.Count(wanted, "day"))}
	}
	first, last := int64(math.MaxInt64), int64(0)
	for _, p := range v.rule.parts {
		for _, i := range slices.Concat(p.sure, p.unsure, p.dropped) {
			if q := &p.requests[i]; !q.kept() {
				logged := &v.Log.Requests[q.index]
				if logged.Last == 0 {
					return nil
				}
				first, last = min(first, logged.First), max(last, logged.Last)
			}
		}
	}
	// Steady use spans well over half of a log, however thin it is.
	if own := daysSpanned(time.Unix(first, 0), time.Unix(last, 0)); last > 0 && own < wanted && 2*own < inAll {
		return &hold{doubted, fmt.Sprintf("all use of the rule falls within %s, and min-history asks for %s", english.Count(own, "day"), english.Count(wanted, "day"))}
	}
	return nil
}
