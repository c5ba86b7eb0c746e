package accesslog

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// halves pairs Cedarling's two records of each request. It maps a request to the file of its summary
// while the full record is missing, and to nil afterwards.
type halves map[uint64]*string

func (h halves) add(request uint64, full bool, f *file) {
	if _, known := h[request]; full {
		h[request] = nil
	} else if !known {
		name := f.name
		h[request] = &name
	}
}

func (h halves) check() error {
	var files []string
	for _, name := range h {
		if name != nil {
			files = append(files, *name)
		}
	}
	if len(files) == 0 {
		return nil
	}
	return &diag.Error{
		Position: diag.Position{File: slices.Min(files)},
		Problem:  fmt.Sprintf("Cedarling logged %d of the decisions without the principal's id", len(files)),
		Remedy:   "set CEDARLING_LOG_LEVEL=DEBUG and keep the System records; to go on without the decisions that lack one, use log-filter log_kind=System",
	}
}

// check stops at what only the whole of the logs shows.
func (r *Reader) check() error {
	if err := r.halves.check(); err != nil {
		return err
	}
	stores := map[string]bool{}
	for _, d := range r.days {
		maps.Copy(stores, d.stores)
	}
	if names := slices.Sorted(maps.Keys(stores)); len(names) > 1 && !r.config.ChoosesStores() {
		const listed = 20
		return &diag.Error{
			Problem: fmt.Sprintf("the logs mix %d policy stores: %.1000s", len(names), strings.Join(names[:min(len(names), listed)], ", ")),
			Remedy:  "choose one with log-filter requestParameters.policyStoreId=ID",
		}
	}
	if r.total.Len() == 0 {
		return r.noDecisions()
	}
	return nil
}

func (r *Reader) noDecisions() error {
	err := &diag.Error{Problem: "the logs hold no decisions"}
	if r.files == 1 {
		err.File, err.Problem = r.lastFile, "the log holds no decisions"
	}
	switch {
	case r.skipped[format.TooOld] > 0:
		err.Problem += " from " + r.options.Since.Format(time.DateOnly) + " on, only older ones"
		err.Remedy = "check that logs still arrive, or set since to an earlier date"
	case r.skipped[format.Filtered] > 0:
		err.Problem += " that meet log-filter"
		err.Remedy = "check the filter's field and value"
	case r.skipped[format.FailedCall] > 0:
		err.Problem += ", only failed calls"
		err.Remedy = "check the application's calls to its authorizer"
	case r.skipped[format.Unrelated] > 0:
		err.Problem += " in a format that cinch knows"
		err.Remedy = "name their fields with log-fields principal=PATH, action=PATH, resource=PATH and decision=PATH; " +
			"for CloudTrail, turn on data events for AWS::VerifiedPermissions::PolicyStore"
	default:
		err.Remedy = "check the job that writes or exports them"
	}
	return err
}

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
	s.Repeated = r.decisions - s.Allowed - s.Denied
	return s
}
