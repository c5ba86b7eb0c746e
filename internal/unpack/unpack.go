// Package unpack turns a stream into the plain files inside it. It knows gzip, zstd, bzip2, zip and tar by their
// content, nested in any order. Nothing is extracted to disk under a name that an archive chose.
package unpack

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
)

type limits struct {
	depth int   // layers of compression and archives
	files int   // entries in all of a stream's archives
	grace int64 // bytes that may be unpacked whatever the ratio
	ratio int64 // beyond those, unpacked bytes per stored byte
	// Tiny records cost far more time than their bytes, so pieces have a grace and a ratio of their own.
	pieceGrace, pieceRatio int64
}

// Real logs compress by 10 to 100 times, and one line repeated for ever by about 300 in gzip.
var defaultLimits = limits{depth: 8, files: 1_000_000, grace: 512 << 20, ratio: 500, pieceGrace: 16_000_000, pieceRatio: 50}

// Walk calls visit for each plain file in r, or for r itself if it is plain. A file in an archive is named
// archive/path. What visit leaves unread is still checked, so damage and truncation are always errors.
// An error from r itself is returned as it is.
func Walk(ctx context.Context, name string, r io.Reader, visit func(name string, r io.Reader) error) error {
	return walk(ctx, name, r, defaultLimits, visit)
}

func walk(ctx context.Context, name string, r io.Reader, l limits, visit func(string, io.Reader) error) error {
	w := &walker{ctx: ctx, limits: l, visit: visit}
	if file, ok := r.(File); ok {
		w.outermost = file
	}
	err := w.file(name, &storedReader{w, r}, 0)
	if w.failure != nil {
		// Whatever the layers above or visit made of it, this is the cause.
		return w.failure
	}
	return err
}

// A File is a stream that also allows random access, which saves copying a zip archive to a temporary file.
type File interface {
	io.ReaderAt
	Stat() (os.FileInfo, error)
}

type walker struct {
	ctx       context.Context
	limits    limits
	visit     func(string, io.Reader) error
	outermost File // nil unless the stream is one

	stored, unpacked int64
	pieces           int64
	files            int
	failure          error // the first read that failed
}

func (w *walker) fail(err error) error {
	if w.failure == nil {
		w.failure = err
	}
	return w.failure
}

const bufferSize = 32 << 10

// file reads a stream as it is stored under its name.
func (w *walker) file(name string, r io.Reader, depth int) error {
	in := bufio.NewReaderSize(r, bufferSize)
	// A failed download leaves too little to tell the format by, and would pass for a log of a quiet hour.
	const longestMagic = 10
	if head, _ := in.Peek(longestMagic); len(head) < longestMagic && sniff(head) == plain {
		if kind := formatByExtension[strings.ToLower(path.Ext(name))]; kind != plain {
			return damaged(name, kind, io.ErrUnexpectedEOF)
		}
	}
	return w.stream(name, in, depth)
}

func (w *walker) stream(name string, r io.Reader, depth int) error {
	in := bufio.NewReaderSize(r, bufferSize)
	head, err := in.Peek(tarBlock)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	kind := sniff(head)
	if kind == plain {
		if err := refuseUnreadable(name, head); err != nil {
			return err
		}
		if err := w.visit(name, in); err != nil {
			return err
		}
		_, err := io.Copy(io.Discard, in)
		return err
	}
	if depth == w.limits.depth {
		return pastLimit(name, fmt.Sprintf("archives and compression are nested deeper than the limit of %d layers", w.limits.depth))
	}
	switch kind {
	case zipFormat:
		return w.zip(name, in, depth)
	case tarFormat:
		return w.tar(name, in, depth)
	default:
		return w.decompress(name, kind, in, depth)
	}
}

// storedReader reads the outermost stream.
type storedReader struct {
	w *walker
	r io.Reader
}

func (s *storedReader) Read(p []byte) (int, error) {
	if err := s.w.ctx.Err(); err != nil {
		return 0, s.w.fail(err)
	}
	n, err := s.r.Read(p)
	s.w.stored += int64(n)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure, not the end
		err = s.w.fail(err)
	}
	return n, err
}

// unpackedReader reads what a decompressor or an archive yields, within the limit on expansion.
type unpackedReader struct {
	w    *walker
	name string
	kind format
	r    io.Reader
}

func (u *unpackedReader) Read(p []byte) (int, error) {
	w := u.w
	if err := w.ctx.Err(); err != nil {
		return 0, w.fail(err)
	}
	if w.unpacked > w.limits.grace+w.limits.ratio*w.stored {
		return 0, w.fail(pastLimit(u.name, fmt.Sprintf("unpacks to more than the limit of %d MiB plus %d times its stored size",
			w.limits.grace>>20, w.limits.ratio)))
	}
	if w.pieces > w.limits.pieceGrace+w.limits.pieceRatio*w.stored {
		return 0, w.fail(pastLimit(u.name, fmt.Sprintf("unpacks to more lines and JSON objects than the limit of %s plus %d for each stored byte",
			english.Number(w.limits.pieceGrace), w.limits.pieceRatio)))
	}
	n, err := u.r.Read(p)
	w.unpacked += int64(n)
	w.pieces += countPieces(p[:n])
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a failure, not the end
		err = w.fail(damaged(u.name, u.kind, err))
	}
	return n, err
}

// countPieces counts line ends and opening brackets.
func countPieces(text []byte) int64 {
	return int64(bytes.Count(text, []byte{'\n'}) + bytes.Count(text, []byte{'{'}) + bytes.Count(text, []byte{'['}))
}

func pastLimit(name, problem string) error {
	return &diag.Error{Position: diag.Position{File: name}, Problem: problem, Remedy: "if you trust it, unpack it first"}
}

func damaged(name string, kind format, err error) error {
	problem := fmt.Sprintf("the %s data is damaged (%v)", kind, err)
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		problem = fmt.Sprintf("the %s data is cut short", kind)
	}
	return &diag.Error{Position: diag.Position{File: name}, Problem: problem, Remedy: "export or download it again"}
}
