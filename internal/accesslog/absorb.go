package accesslog

import (
	"fmt"
	"maps"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/accesslog/tally"
	"github.com/cedar-cinch/cinch/internal/diag"
)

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
