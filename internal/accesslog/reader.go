package accesslog

import (
	"context"
	"errors"
	"io"
	"runtime"
	"sync"
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/chunk"
	"github.com/cedar-cinch/cinch/internal/accesslog/contexts"
	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/accesslog/tally"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// Options say how to read logs.
type Options struct {
	// Schema types contexts and entities. It may be nil.
	Schema *schema.Schema
	// Rules are all that the log will be replayed against. The context fields that they read are never dropped.
	Rules []*policy.Rule
	// Since leaves out the days before its own, in UTC. Whole days, because digests count by them.
	Since time.Time
	// Filters and Fields are the settings log-filter and log-fields.
	Filters, Fields []string
}

// A Reader collects the decisions of any number of files. Its methods must not be called concurrently,
// and after an error it is of no further use.
type Reader struct {
	options   Options
	config    *format.Config
	workers   []*worker
	chunkSize int // 0, except in tests

	mutex    sync.Mutex // guards what workers share
	numbers  map[types.EntityUID]int32
	uids     []types.EntityUID
	contexts *contexts.Table
	carried  *carriedTable
	events   map[uint64]struct{}
	halves   halves

	total     *tally.Table
	days      map[int32]*day
	skipped   map[string]int64
	files     int
	found     int64
	decisions int64 // with repeats
	lastFile  string
}

// maxWorkers is about as many as the one goroutine that reads and decompresses can keep busy.
const maxWorkers = 8

// NewReader returns a Reader, or an error for a malformed filter or field.
func NewReader(o Options) (*Reader, error) {
	o.Since = o.Since.UTC().Truncate(24 * time.Hour)
	config, err := format.NewConfig(o.Schema, o.Since, o.Filters, o.Fields)
	if err != nil {
		return nil, err
	}
	r := &Reader{
		options:  o,
		config:   config,
		numbers:  map[types.EntityUID]int32{},
		contexts: contexts.NewTable(contexts.Reads(o.Rules)),
		carried:  newCarriedTable(o.Schema),
		events:   map[uint64]struct{}{},
		halves:   halves{},
		total:    new(tally.Table),
		days:     map[int32]*day{},
		skipped:  map[string]int64{},
	}
	for range min(runtime.GOMAXPROCS(0), maxWorkers) {
		r.workers = append(r.workers, newWorker(r))
	}
	return r, nil
}

// Found counts the decisions met so far, including repeats and those before Since.
// A source that does not raise it is empty, and must not pass for a quiet one.
func (r *Reader) Found() int64 { return r.found }

// Read adds one file, which is no longer compressed.
func (r *Reader) Read(ctx context.Context, name string, in io.Reader) error {
	f := newFile(name)
	if err := r.decode(ctx, f, textfile.NewReader(in)); err != nil {
		return err
	}
	return r.absorb(f)
}

var errStopped = errors.New("a worker has failed")

// decode hands the file's chunks to the workers. Of several errors it returns the first in the file.
func (r *Reader) decode(ctx context.Context, f *file, in io.Reader) error {
	var (
		jobs    chan job
		running sync.WaitGroup
		number  int
	)
	options := chunk.Options{IsList: format.IsList, IsHeader: r.config.IsHeader, Size: r.chunkSize}
	err := chunk.Split(f.name, in, options, func(c chunk.Chunk) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		number++
		if jobs == nil && (c.Last || len(r.workers) == 1) {
			r.workers[0].read(f, job{c, number})
		} else {
			if jobs == nil {
				jobs = make(chan job, 2*len(r.workers))
				for _, w := range r.workers {
					running.Go(func() { w.readAll(f, jobs) })
				}
			}
			jobs <- job{c, number}
		}
		if f.failed.Load() {
			return errStopped
		}
		return nil
	})
	if jobs != nil {
		close(jobs)
		running.Wait()
	}
	if cause := f.panicked.Load(); cause != nil {
		panic(*cause) // on the caller's goroutine, where it can be reported
	}
	if f.err != nil {
		return f.err
	}
	return err
}
