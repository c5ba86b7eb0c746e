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

func (s *search) daysWanted() int64 { return int64((s.MinHistory + day - 1) / day) }

func (s *search) daysLogged() int64 { return daysSpanned(s.Log.Summary.From, s.Log.Summary.To) }

func (s *search) shortLog() *hold {
	if s.Log.Summary.From.IsZero() || s.daysLogged() >= s.daysWanted() {
		return nil
	}
	return &hold{doubted, fmt.Sprintf("the log spans %s, and min-history asks for %s", english.Count(s.daysLogged(), "day"), english.Count(s.daysWanted(), "day"))}
}

// briefUse holds back a rule whose own history is short: a feature that has just been launched shows only
// its first users.
func (v *review) briefUse() *hold {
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
	if own := daysSpanned(time.Unix(first, 0), time.Unix(last, 0)); last > 0 && own < v.daysWanted() && 2*own < v.daysLogged() {
		return &hold{doubted, fmt.Sprintf("all use of the rule falls within %s, and min-history asks for %s", english.Count(own, "day"), english.Count(v.daysWanted(), "day"))}
	}
	return nil
}
