// Package progress shows that long work is under way: a bar on a terminal, an occasional line elsewhere.
// The display travels in a context. Without one, everything here does nothing.
package progress

import (
	"context"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

const (
	// Work that ends within one interval shows nothing.
	barInterval  = 250 * time.Millisecond
	lineInterval = 20 * time.Second

	eraseLine = "\r\x1b[K"
)

type contextKey struct{}

type display struct {
	w io.Writer
	// width reports the terminal's columns. It is nil where w is no terminal.
	width func() int

	mu    sync.Mutex
	tasks []*Task // under way; only the last is shown
	drawn bool
}

// With returns a context whose tasks report to w.
func With(ctx context.Context, w io.Writer) context.Context {
	d := &display{w: w}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" {
		d.width = func() int {
			if columns, _, err := term.GetSize(int(f.Fd())); err == nil && columns > 0 {
				return columns
			}
			return 80
		}
	}
	return context.WithValue(ctx, contextKey{}, d)
}

// Clear erases the bar, so that a message can take its line. The bar comes back by itself.
func Clear(ctx context.Context) {
	if d, ok := ctx.Value(contextKey{}).(*display); ok {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.erase()
	}
}

// A Task is one piece of work. Its methods are safe for concurrent use.
type Task struct {
	display *display
	what    string
	total   int64
	bytes   bool
	done    atomic.Int64
	timer   *time.Timer
}

// Start begins a task of total steps, or of an unknown number if total is 0.
// what is printed as it is, so it must not hold users' text.
func Start(ctx context.Context, what string, total int64) *Task {
	return start(ctx, &Task{what: what, total: total})
}

// StartBytes is Start for a task whose steps are bytes.
func StartBytes(ctx context.Context, what string, total int64) *Task {
	return start(ctx, &Task{what: what, total: total, bytes: true})
}

func start(ctx context.Context, t *Task) *Task {
	d, ok := ctx.Value(contextKey{}).(*display)
	if !ok {
		return t
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	t.display = d
	d.tasks = append(d.tasks, t)
	t.timer = time.AfterFunc(d.interval(), t.show)
	return t
}

// Add records n more steps.
func (t *Task) Add(n int64) { t.done.Add(n) }

// Done ends the task and erases its bar. Calling it again does nothing.
func (t *Task) Done() {
	d := t.display
	if d == nil {
		return
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	t.timer.Stop()
	d.tasks = slices.DeleteFunc(d.tasks, func(other *Task) bool { return other == t })
	d.erase()
}

func (t *Task) show() {
	d := t.display
	d.mu.Lock()
	defer d.mu.Unlock()
	at := slices.Index(d.tasks, t)
	if at < 0 {
		return
	}
	t.timer.Reset(d.interval())
	switch {
	case at != len(d.tasks)-1:
	case d.width == nil:
		_, _ = fmt.Fprintln(d.w, t.line())
	default:
		_, _ = fmt.Fprint(d.w, eraseLine, t.bar(d.width()))
		d.drawn = true
	}
}

func (d *display) interval() time.Duration {
	if d.width == nil {
		return lineInterval
	}
	return barInterval
}

func (d *display) erase() {
	if d.drawn {
		_, _ = fmt.Fprint(d.w, eraseLine)
		d.drawn = false
	}
}
