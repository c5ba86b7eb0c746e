package accesslog

import (
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/chunk"
	"github.com/cedar-cinch/cinch/internal/accesslog/contexts"
	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/accesslog/tally"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// A worker decodes chunks on one goroutine. It gathers their decisions and counts them in one go, which
// takes the lock once a chunk and lets the processor overlap the table's cache misses.
type worker struct {
	reader   *Reader
	decoder  *format.Decoder
	contexts *contexts.Cache
	carried  *carriedCache
	file     *file
	batch    []sighting
	skipped  map[string]int64
	rows     int64 // of a digest
	store    string
}

// A sighting is a decision on its way into the tally.
type sighting struct {
	key           tally.Key
	span          format.Span
	event         uint64
	hash          uint32
	hidesEntities bool
	format, store string
}

const maxBatch = 256

func newWorker(r *Reader) *worker {
	w := &worker{reader: r, contexts: r.contexts.NewCache(), carried: r.carried.newCache(), skipped: map[string]int64{}}
	w.decoder = format.NewDecoder(r.config, w)
	return w
}

// A job is a chunk with its place in the file.
type job struct {
	chunk.Chunk
	number int
}

func (w *worker) readAll(f *file, jobs <-chan job) {
	defer func() {
		if cause := recover(); cause != nil {
			f.panicked.Store(new(fmt.Sprint(cause)))
			f.failed.Store(true)
			for j := range jobs {
				j.Release()
			}
		}
	}()
	for j := range jobs {
		w.read(f, j)
	}
}

func (w *worker) read(f *file, c job) {
	defer c.Release()
	w.file = f
	offset, err := w.decoder.Text(c.Text, c.Last)
	w.flush()
	if err == nil {
		return
	}
	err.Position = c.Position(f.name, offset)
	w.reader.mutex.Lock()
	defer w.reader.mutex.Unlock()
	if f.err == nil || c.number < f.errChunk {
		f.err, f.errChunk = err, c.number
		f.failed.Store(true)
	}
}

func (w *worker) flush() {
	r, f := w.reader, w.file
	r.mutex.Lock()
	defer r.mutex.Unlock()
	f.count(w.batch, r.events)
	for reason, n := range w.skipped {
		f.skipped[reason] += n
	}
	f.rows += w.rows
	clear(w.skipped)
	w.batch, w.rows = w.batch[:0], 0
}

// Intern numbers an entity.
func (w *worker) Intern(uid types.EntityUID) int32 {
	r := w.reader
	r.mutex.Lock()
	defer r.mutex.Unlock()
	n, ok := r.numbers[uid]
	if !ok {
		n, r.uids = int32(len(r.uids)), append(r.uids, uid)
		r.numbers[uid] = n
	}
	return n
}

// Decision takes one decision.
func (w *worker) Decision(d *format.Decision) *diag.Error {
	if d.Format == format.Digest {
		if w.rows++; len(d.Spans) == 0 {
			return nil
		}
	}
	key := tally.Key{Principal: d.Principal, Action: d.Action, Resource: d.Resource, Context: None, Entities: None, Allowed: d.Allowed}
	if d.Context.Present() {
		key.Context = w.contexts.Number(d.Context)
	}
	if d.Entities.Len() > 0 {
		var err *diag.Error
		if key.Entities, err = w.carried.number(d.Entities); err != nil {
			return err
		}
	}
	if w.store != string(d.Store) {
		w.store = string(d.Store)
	}
	for _, span := range d.Spans {
		w.batch = append(w.batch, sighting{key, span, d.Event, d.Hash, d.HidesEntities, d.Format, w.store})
	}
	if len(w.batch) >= maxBatch {
		w.flush()
	}
	return nil
}

// Skip counts a record that is left out.
func (w *worker) Skip(reason string, n int64) { w.skipped[reason] += n }

// Half notes one of Cedarling's two records.
func (w *worker) Half(request uint64, full bool) {
	w.reader.mutex.Lock()
	defer w.reader.mutex.Unlock()
	w.reader.halves.add(request, full, w.file)
}

// Queried notes how much a query matched, and how much of that has come.
func (w *worker) Queried(rows, matched int64) { w.file.unreturned.Add(matched - rows) }

// DigestHeader notes the first line of a digest.
func (w *worker) DigestHeader(h format.DigestHeader) {
	w.reader.mutex.Lock()
	defer w.reader.mutex.Unlock()
	w.file.headers = append(w.file.headers, h)
}

// DigestDay notes what went into a day of a digest.
func (w *worker) DigestDay(d format.DigestDay) {
	w.reader.mutex.Lock()
	defer w.reader.mutex.Unlock()
	w.file.listed = append(w.file.listed, d)
}
