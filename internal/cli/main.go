// Package cli holds cinch's commands, their flags and the exit status.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

const (
	exitDone     = 0
	exitFindings = 1
	exitFailure  = 2
)

// interruptGrace is how long a command has to notice an interrupt before the process ends without it.
const interruptGrace = 500 * time.Millisecond

// errFindings ends a command whose report holds something at or above fail-on. It is not printed.
var errFindings = errors.New("findings at or above fail-on")

// An app is what the commands share.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	getenv         func(string) string
	clearProgress  func()
	// writing is held while files are replaced, so that an interrupt cannot end the process between two of them.
	writing sync.Mutex
}

// Main runs the command line and returns the exit status.
func Main() int {
	delayFirstCollection()
	a := &app{stdin: os.Stdin, stdout: os.Stdout, stderr: os.Stderr, getenv: os.Getenv}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx = progress.With(ctx, a.stderr)
	a.clearProgress = func() { progress.Clear(ctx) }

	done := make(chan error, 1)
	go func() { done <- a.run(ctx) }()
	var err error
	select {
	case err = <-done:
	case <-ctx.Done():
		// A read from a pipe or a terminal does not watch the context.
		select {
		case err = <-done:
		case <-time.After(interruptGrace):
			a.writing.Lock()
			err = ctx.Err()
		}
	}
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, errFindings):
		return exitFindings
	case ctx.Err() != nil:
		a.say("interrupted")
	default:
		a.say(strings.TrimSpace(err.Error()))
	}
	return exitFailure
}

func (a *app) run(ctx context.Context) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v; this is a bug in cinch, and CINCH_DEBUG=1 shows where", cause)
			if a.getenv("CINCH_DEBUG") != "" {
				err = fmt.Errorf("internal error: %v\n%s", cause, debug.Stack())
			}
		}
	}()
	return a.rootCommand().ExecuteContext(ctx)
}

// uninterrupted writes files, unless an interrupt came first. One that comes later waits for it.
func (a *app) uninterrupted(ctx context.Context, write func() error) error {
	a.writing.Lock()
	defer a.writing.Unlock()
	if err := ctx.Err(); err != nil {
		return err
	}
	return write()
}

// say writes a warning or an error to stderr.
func (a *app) say(message string) {
	a.clearProgress()
	fmt.Fprintln(a.stderr, "cinch: "+safetext.WorkflowLog(message))
}
