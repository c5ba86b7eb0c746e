package source

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"net/url"
	"time"
)

const (
	// attempts is how often in a row a download may fail. Reading another headway bytes starts the count again.
	attempts = 4
	headway  = 1 << 20
	// defaultPatience is how long a server may stay silent.
	defaultPatience = time.Minute
)

// A fetch asks for an object from an offset on, provided that it still has that version.
// With no version it asks for the whole.
type fetch func(ctx context.Context, offset int64, version string) (response, error)

type response struct {
	body io.ReadCloser
	// partial says that body starts at the offset, not at 0.
	partial bool
	// version is a strong ETag, or empty.
	version string
}

// A transient error may pass by the next attempt.
type transient struct {
	error
	// wait is what the server asked for, or 0.
	wait time.Duration
}

func (t transient) Unwrap() error { return t.error }

// A download reads one remote object to its end across broken connections. No byte is yielded twice, and none from
// a different version of the object.
type download struct {
	ctx      context.Context
	name     string
	fetch    fetch
	sleep    func(context.Context, time.Duration) error
	patience time.Duration
	// digest is the "sha256:HEX" that the whole must have, or empty.
	digest string

	body     io.ReadCloser
	version  string
	offset   int64
	sum      hash.Hash // of the bytes before offset
	failures int
	failedAt int64
	err      error
}

func (w *walker) download(ctx context.Context, name string, f fetch) *download {
	return &download{ctx: ctx, name: name, fetch: f, sleep: w.sleep, patience: w.patience, sum: sha256.New()}
}

func (d *download) Read(p []byte) (int, error) {
	for d.err == nil {
		n, err := d.attempt(p)
		d.offset += int64(n)
		d.sum.Write(p[:n])
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF is a broken connection, not the end
			d.err = d.verify()
		case err != nil:
			d.err = d.recover(err)
		}
		if n > 0 || err == nil {
			return n, nil
		}
	}
	return 0, d.err
}

func (d *download) Close() error {
	if d.body == nil {
		return nil
	}
	body := d.body
	d.body = nil
	return body.Close()
}

func (d *download) attempt(p []byte) (int, error) {
	if d.body == nil {
		if err := d.connect(); err != nil {
			return 0, err
		}
	}
	return d.body.Read(p)
}

func (d *download) connect() error {
	ctx, cancel := context.WithCancelCause(d.ctx)
	resp, err := d.fetch(ctx, d.offset, d.version)
	if err != nil {
		cancel(nil)
		return err
	}
	d.body = &watchedBody{body: resp.body, ctx: ctx, cancel: cancel, patience: d.patience}
	if resp.partial {
		return nil
	}
	// The server starts again from the top, which is fine if it repeats what was already read.
	again := sha256.New()
	if _, err := io.CopyN(again, d.body, d.offset); err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end
		return err
	}
	if !bytes.Equal(again.Sum(nil), d.sum.Sum(nil)) {
		return changed(d.name)
	}
	d.version = resp.version
	return nil
}

func changed(name string) error {
	return problem(name, "changed while it was being downloaded", "run again")
}

// recover returns nil if there is to be another attempt.
func (d *download) recover(err error) error {
	_ = d.Close()
	if d.ctx.Err() != nil {
		return d.ctx.Err()
	}
	passing, ok := errors.AsType[transient](err)
	if !ok {
		return err
	}
	if d.offset-d.failedAt >= headway {
		d.failures, d.failedAt = 0, d.offset
	}
	const longestWait = 2 * time.Minute
	if d.failures++; d.failures == attempts || passing.wait > longestWait {
		return problem(d.name, "cannot be downloaded: "+passing.Error(), "run again when the server answers")
	}
	return d.sleep(d.ctx, max(passing.wait, backoff(d.failures)))
}

// backoff is the wait after a failure: ¼, 1 and 4 seconds.
func backoff(failures int) time.Duration { return 250 * time.Millisecond << (2 * max(0, failures-1)) }

func (d *download) verify() error {
	if d.digest != "" && d.digest != fmt.Sprintf("sha256:%x", d.sum.Sum(nil)) {
		return problem(d.name, "does not match the digest that was recorded at its upload", "run again; if that fails too, upload it again")
	}
	return io.EOF
}

// watchedBody gives up on a server that falls silent. Time that the reader spends elsewhere does not count.
type watchedBody struct {
	body     io.ReadCloser
	ctx      context.Context
	cancel   context.CancelCauseFunc
	patience time.Duration
}

func (b *watchedBody) Read(p []byte) (int, error) {
	timer := time.AfterFunc(b.patience, func() { b.cancel(fmt.Errorf("nothing arrived for %s", b.patience)) })
	n, err := b.body.Read(p)
	timer.Stop()
	switch {
	case err == nil, err == io.EOF:
		return n, err
	case b.ctx.Err() != nil:
		return n, transient{error: context.Cause(b.ctx)}
	default:
		return n, transient{error: withoutURL(err)}
	}
}

func (b *watchedBody) Close() error {
	defer b.cancel(nil)
	return b.body.Close()
}

// withoutURL words a network error without the address, which may be signed.
func withoutURL(err error) error {
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return errors.New("the connection was cut short")
	}
	return err
}
