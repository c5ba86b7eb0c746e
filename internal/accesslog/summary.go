package accesslog

import (
	"maps"
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
)

// A calendar sums up uses by day.
type calendar struct {
	days     map[int32]*Day
	from, to int64
	// latest saves most lookups.
	latest       *Day
	latestNumber int32
}

func (c *calendar) add(s format.Span, allowed bool) {
	if number := dayOf(s); c.latest == nil || number != c.latestNumber {
		if c.days[number] == nil {
			c.days[number] = &Day{Date: time.Unix(int64(number)*format.SecondsPerDay, 0).UTC()}
		}
		c.latest, c.latestNumber = c.days[number], number
	}
	if allowed {
		c.latest.Allowed += s.Count
	} else {
		c.latest.Denied += s.Count
	}
	c.from, c.to = earliest(c.from, s.First), max(c.to, s.Last)
}

// earliest returns the earlier of two times, of which 0 is none.
func earliest(a, b int64) int64 {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}

func (r *Reader) summary(c *calendar) Summary {
	s := Summary{Skipped: maps.Clone(r.skipped), Formats: map[string]int64{}, Files: r.files}
	for _, number := range slices.Sorted(maps.Keys(c.days)) {
		d := *c.days[number]
		if s.Allowed, s.Denied = s.Allowed+d.Allowed, s.Denied+d.Denied; number != 0 {
			s.Days = append(s.Days, d)
		}
	}
	if c.from != 0 {
		s.From, s.To = time.Unix(c.from, 0).UTC(), time.Unix(c.to, 0).UTC()
	}
	for _, d := range r.days {
		for name, n := range d.formats {
			s.Formats[name] += n
		}
		s.ApplicationPassesEntities = s.ApplicationPassesEntities || d.hidesEntities
	}
	for _, name := range r.config.Unlocated() {
		s.Notes = append(s.Notes, "No record has the field that log-fields names as its "+name+".")
	}
	s.Repeated = r.decisions - s.Allowed - s.Denied
	return s
}
