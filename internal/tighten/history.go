package tighten

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
)

const day = 24 * time.Hour

// daysSpanned counts the calendar days from one time to another, both included.
func daysSpanned(from, to time.Time) int64 {
	return int64(to.UTC().Truncate(day).Sub(from.UTC().Truncate(day))/day) + 1
}

func (s *search) daysWanted() int64 { return int64((s.MinHistory + day - 1) / day) }

// longestCountedGap keeps one stray record, from a bad clock or an old test, from making a log look long.
const longestCountedGap = 7

// daysLogged counts the days that the log spans, less its long gaps.
func (s *search) daysLogged() int64 {
	days, spanned := s.Log.Summary.Days, int64(1)
	for i := 1; i < len(days); i++ {
		gap := daysSpanned(days[i-1].Date, days[i].Date) - 1
		if gap > longestCountedGap {
			gap = 1
		}
		spanned += gap
	}
	return spanned
}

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

// fewestNewcomers is how many must arrive late for it to be no accident.
const fewestNewcomers = 4

// newcomers holds back a condition that shuts out only entities which first appear in the last third of the
// log. A new hire, or a document early in its life, has not had its turn yet.
func (v *review) newcomers(o *option) string {
	if !o.oneTerm() || o.readsContext() || v.Log.Summary.From.IsZero() {
		return ""
	}
	root, done := o.Terms[0].Root, map[*grants.Domain]bool{}
	lately := v.Log.Summary.To.Add(-time.Duration(v.daysLogged()) * day / 3).Unix()
	var removed, late float64
	for part, p := range v.rule.parts {
		d := p.domain(root)
		if o.tests[part] == nil || len(v.exclusive[part]) == 0 || done[d] {
			continue
		}
		done[d] = true
		for i := range v.view.exposed(root, d).All() {
			if v.seen[d].Has(i) && !holdsOn(o.tests[part], root, i) {
				if removed++; v.arrival[d][i] >= lately {
					late++
				}
			}
		}
	}
	if late < fewestNewcomers || late < nearlyAll*removed {
		return ""
	}
	return "what it shuts out first appears late in the log, so it may be new rather than unneeded"
}
