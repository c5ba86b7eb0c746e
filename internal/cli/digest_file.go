package cli

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

// An interruptible writer fails once stopped does.
type interruptible struct {
	io.Writer
	stopped func() error
}

func (w interruptible) Write(data []byte) (int, error) {
	if err := w.stopped(); err != nil {
		return 0, err
	}
	return w.Writer.Write(data)
}

type unpacked struct{ io.Writer }

func (unpacked) Close() error { return nil }

func packerFor(name string, out io.Writer) (io.WriteCloser, error) {
	switch filepath.Ext(name) {
	case ".gz":
		return gzip.NewWriter(out), nil
	case ".zst":
		return zstd.NewWriter(out, zstd.WithEncoderConcurrency(1))
	}
	return unpacked{out}, nil
}

// mayReplace refuses an output that would take the place of anything but a digest, such as the raw log.
func mayReplace(ctx context.Context, name string) error {
	info, err := os.Stat(name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		return nil
	}
	if err == nil && info.Mode().IsRegular() && holdsDigest(ctx, name) {
		return nil
	}
	return &diag.Error{Position: diag.Position{File: name}, Problem: "is there already, and is not a digest", Remedy: "give --output another name, or remove it first"}
}

func holdsDigest(ctx context.Context, name string) (found bool) {
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close() //nolint:errcheck // only read
	// The first line is enough, so the walk always ends in an error.
	_ = unpack.Walk(ctx, name, file, func(_ string, r io.Reader) error {
		found = accesslog.IsDigest(r)
		return fs.SkipAll
	})
	return found
}
