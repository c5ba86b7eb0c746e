package accesslog

import (
	"fmt"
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
	f.table.Prefetch(len(batch), func(i int) tally.Key { return batch[i].key })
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
