package source

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

// ErrNoDecisions is behind the error for a source that added nothing to Options.Decisions.
var ErrNoDecisions = errors.New("no decisions")

// A yield is what came of reading an object.
type yield int

const (
	nothing yield = iota
	noDecisions
	useful
)

func (w *walker) read(ctx context.Context, l listing) error {
	objects := l.objects
	if l.prefetch {
		var stop func()
		objects, stop = prefetch(ctx, slices.DeleteFunc(slices.Clone(objects), w.done))
		defer stop()
	}
	for _, o := range objects {
		if !w.done(o) {
			if err := w.readObject(ctx, o); err != nil {
				return err
			}
		}
	}
	return w.judge(l)
}

// A barrenFile is one that brought nothing or noDecisions.
type barrenFile struct {
	name  string
	yield yield
}

// judge refuses a source that brought nothing. One file among others may have just been rotated, or be of a
// quiet hour, so it is only mentioned.
func (w *walker) judge(l listing) error {
	best, barren := nothing, map[yield][]string{}
	for _, o := range l.objects {
		best = max(best, w.yields[o.id])
		for _, f := range w.barren[o.id] {
			barren[f.yield] = append(barren[f.yield], f.name)
		}
	}
	switch {
	case best == nothing:
		return problem(l.name, "is empty", "check the job that writes it")
	case best == noDecisions && !w.Guessed:
		e := problem(l.name, "holds no decisions", "check that it is an access log, or describe its records with log-fields")
		e.Err = ErrNoDecisions
		return e
	}
	w.mention(barren[nothing], "is empty", "are empty")
	w.mention(barren[noDecisions], "gave no decisions", "gave no decisions")
	return nil
}

func (w *walker) mention(names []string, one, several string) {
	if len(names) == 1 {
		w.Note(names[0] + " " + one)
	} else if len(names) > 1 {
		w.Note(fmt.Sprintf("%s and %d more %s", names[0], len(names)-1, several))
	}
}

func (w *walker) done(o object) bool {
	_, done := w.yields[o.id]
	return done
}

func (w *walker) readObject(ctx context.Context, o object) error {
	stored, err := o.open(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }()
	counted := &countingReader{name: o.name, r: stored, task: w.task}
	var in io.Reader = counted
	if file, ok := stored.(unpack.File); ok {
		in = struct {
			io.Reader
			unpack.File
		}{counted, file}
	}
	w.yields[o.id] = nothing
	err = unpack.Walk(ctx, o.name, in, func(name string, r io.Reader) error {
		y, err := w.visitFile(name, r)
		if w.yields[o.id] = max(w.yields[o.id], y); y != useful {
			w.barren[o.id] = append(w.barren[o.id], barrenFile{name, y})
		}
		return err
	})
	if w.yields[o.id] == nothing { // an archive without files, too
		w.barren[o.id] = []barrenFile{{o.name, nothing}}
	}
	w.task.Add(max(0, o.size-counted.n))
	return err
}

func (w *walker) visitFile(name string, file io.Reader) (yield, error) {
	r := bufio.NewReader(file)
	if _, err := r.Peek(1); errors.Is(err, io.EOF) {
		return nothing, nil
	} else if err != nil {
		return nothing, err
	}
	if w.Decisions == nil {
		return useful, w.visit(name, r)
	}
	before := w.Decisions()
	if err := w.visit(name, r); err != nil || w.Decisions() == before {
		return noDecisions, err
	}
	return useful, nil
}

// countingReader reports progress, and names the object in errors that do not.
type countingReader struct {
	name string
	r    io.Reader
	task *progress.Task
	n    int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	c.task.Add(int64(n))
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end
		if _, named := errors.AsType[*diag.Error](err); !named && !errors.Is(err, context.Canceled) {
			err = fileError(c.name, err)
		}
	}
	return n, err
}

// totalSize is 0 if any size is unknown.
func totalSize(listings []listing) int64 {
	var total int64
	seen := map[string]bool{}
	for _, l := range listings {
		for _, o := range l.objects {
			if o.size < 0 {
				return 0
			}
			if !seen[o.id] {
				seen[o.id] = true
				total += o.size
			}
		}
	}
	return total
}
