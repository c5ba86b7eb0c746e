package accesslog

import (
	"fmt"
	"maps"
	"sync/atomic"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/accesslog/tally"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// A file is tallied apart, because only its end shows which of its days have been read before.
type file struct {
	name    string
	table   *tally.Table
	days    map[int32]*day
	skipped map[string]int64
	// decisions includes those whose event had come before.
	decisions int64

	// What a digest says about itself, and the number of its requests.
	headers []format.DigestHeader
	listed  []format.DigestDay
	rows    int64

	// unreturned counts the records that a Logs Insights query matched beyond its rows.
	unreturned atomic.Int64

	panicked atomic.Pointer[string]
	failed   atomic.Bool
	err      error
	errChunk int
}

// A day describes the decisions of one day in UTC, in one file or in all. Day 0 holds those without a time.
type day struct {
	// parts holds a fingerprint for each file that the day came from. sum becomes that of a raw log:
	// it depends on the day's records, and not on their order or the file's other days.
	parts         map[string]bool
	sum           uint64
	formats       map[string]int64
	stores        map[string]bool
	hidesEntities bool
}

func newFile(name string) *file {
	return &file{name: name, table: new(tally.Table), days: map[int32]*day{}, skipped: map[string]int64{}}
}

func dayIn(days map[int32]*day, number int32) *day {
	d := days[number]
	if d == nil {
		d = &day{parts: map[string]bool{}, formats: map[string]int64{}, stores: map[string]bool{}}
		days[number] = d
	}
	return d
}

func dayOf(s format.Span) int32 { return int32(s.First / format.SecondsPerDay) }

// count adds decisions, except those whose event is among events.
func (f *file) count(batch []sighting, events map[uint64]struct{}) {
	for i := range batch {
		f.table.Prefetch(batch[i].key)
	}
	for len(batch) > 0 {
		first, n := &batch[0], 1
		for n < len(batch) && dayOf(batch[n].span) == dayOf(first.span) && batch[n].format == first.format && batch[n].store == first.store {
			n++
		}
		d, counted := dayIn(f.days, dayOf(first.span)), int64(0)
		for i := range batch[:n] {
			s := &batch[i]
			d.sum += tally.Mix(tally.Mix(uint64(s.hash)) + uint64(s.span.First))
			d.hidesEntities = d.hidesEntities || s.hidesEntities
			if f.decisions += s.span.Count; s.event != 0 && isRepeat(s, events) {
				continue
			}
			f.table.Add(s.key, s.span)
			counted += s.span.Count
		}
		if d.formats[first.format] += counted; first.store != "" {
			d.stores[first.store] = true
		}
		batch = batch[n:]
	}
}

// isRepeat records an event. The request is part of its identity, so that a reused id hides none.
func isRepeat(s *sighting, events map[uint64]struct{}) bool {
	id := s.event
	for _, part := range []int64{int64(s.key.Principal), int64(s.key.Action), int64(s.key.Resource), s.span.First} {
		id = tally.Mix(id) + uint64(part)
	}
	if s.key.Allowed {
		id = ^id
	}
	_, seen := events[id]
	events[id] = struct{}{}
	return seen
}

// fingerprint settles the parts of the file's days, and checks that a digest is whole.
func (f *file) fingerprint() error {
	if len(f.headers) == 0 && len(f.listed) == 0 && f.rows == 0 {
		for _, d := range f.days {
			d.parts[fmt.Sprintf("%016x", d.sum)] = true
		}
		return nil
	}
	for _, listed := range f.listed {
		if d := f.days[listed.Day]; d != nil {
			for _, part := range listed.Parts {
				d.parts[part] = true
			}
			for _, store := range listed.Stores {
				d.stores[store] = true
			}
			d.hidesEntities = listed.HidesEntities
		}
	}
	whole := len(f.headers) == 1 && f.headers[0].Requests == f.rows && f.headers[0].Days == int64(len(f.listed))
	joined := len(f.headers) > 1
	for _, d := range f.days {
		whole = whole && len(d.parts) > 0
		_, fromDigest := d.formats[format.Digest]
		joined = joined || !fromDigest || len(d.formats) > 1
	}
	switch at := (diag.Position{File: f.name}); {
	case joined:
		return &diag.Error{Position: at, Problem: "a digest has been joined with another log", Remedy: "keep them in separate files, or merge them with cinch digest"}
	case !whole:
		return &diag.Error{Position: at, Problem: "the digest is cut short or has been edited", Remedy: "fetch it again, or make it anew from the logs"}
	}
	return nil
}

// An overlap says how much of a file's day has been read before.
type overlap int

const (
	fresh overlap = iota
	partly
	wholly
)

func (d *day) overlapWith(known *day) overlap {
	shared := 0
	for part := range d.parts {
		if known.parts[part] {
			shared++
		}
	}
	switch shared {
	case 0:
		return fresh
	case len(d.parts):
		return wholly
	}
	return partly
}

// absorb adds a file to the total, without the days that are there already.
func (r *Reader) absorb(f *file) error {
	if err := f.fingerprint(); err != nil {
		return err
	}
	if missing := f.unreturned.Load(); missing > 0 {
		return &diag.Error{
			Position: diag.Position{File: f.name},
			Problem:  fmt.Sprintf("the Logs Insights query matched %d more records than it returned", missing),
			Remedy:   "query shorter periods, or export the log group to S3",
		}
	}
	r.lastFile = f.name
	r.found += f.decisions + f.skipped[format.TooOld]
	overlaps, kinds := map[int32]overlap{}, map[overlap]bool{}
	for number, d := range f.days {
		known := dayIn(r.days, number)
		o := d.overlapWith(known)
		overlaps[number], kinds[o] = o, true
		known.merge(d, o)
	}
	r.decisions += f.decisions
	if len(kinds) == 1 && kinds[wholly] {
		return nil
	}
	r.files++
	for reason, n := range f.skipped {
		r.skipped[reason] += n
	}
	if kinds[partly] {
		// Counts can be compared only once both sides have dropped the same fields.
		r.total, f.table = r.settled(r.total), r.settled(f.table)
	}
	if r.total.Len() == 0 && !kinds[wholly] {
		r.total = f.table
		return nil
	}
	var spans []format.Span
	for i := range f.table.Len() {
		spans = f.table.Spans(spans[:0], i)
		for _, span := range spans {
			switch overlaps[dayOf(span)] {
			case fresh:
				r.total.Add(f.table.Key(i), span)
			case partly:
				r.total.AddOverlapping(f.table.Key(i), span)
			case wholly:
			}
		}
	}
	return nil
}

func (d *day) merge(other *day, o overlap) {
	maps.Copy(d.parts, other.parts)
	maps.Copy(d.stores, other.stores)
	d.hidesEntities = d.hidesEntities || other.hidesEntities
	if o == partly {
		clear(d.formats) // only a digest overlaps in part, and its counts now stand for both
	}
	for name, n := range other.formats {
		if o != wholly && n > 0 {
			d.formats[name] += n
		}
	}
}

// settled returns a table in which requests that differ only in dropped context fields are one.
func (r *Reader) settled(t *tally.Table) *tally.Table {
	numbers, changed := r.contexts.Settle(), false
	for i := int32(0); i < t.Len() && !changed; i++ {
		context := t.Key(i).Context
		changed = context != None && numbers[context] != context
	}
	if !changed {
		return t
	}
	settled := new(tally.Table)
	var spans []format.Span
	for i := range t.Len() {
		key := t.Key(i)
		if key.Context != None {
			key.Context = numbers[key.Context]
		}
		spans = t.Spans(spans[:0], i)
		for _, span := range spans {
			settled.Add(key, span)
		}
	}
	return settled
}
