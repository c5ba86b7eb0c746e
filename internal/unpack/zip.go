package unpack

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"

	"github.com/cedar-cinch/cinch/internal/diag"
)

func (w *walker) zip(name string, in io.Reader, depth int) error {
	if depth == 0 && w.outermost != nil {
		if info, err := w.outermost.Stat(); err == nil && info.Mode().IsRegular() {
			return w.zipEntries(name, w.outermost, info.Size(), depth)
		}
	}
	// A zip's directory is at its end, so a stream has to be stored first.
	spool, err := os.CreateTemp("", "cinch-*.zip")
	if err != nil {
		return noSpool(name, err)
	}
	// Where an open file can be removed, it is gone even if cinch is killed.
	removed := os.Remove(spool.Name()) == nil
	defer func() {
		_ = spool.Close()
		if !removed {
			_ = os.Remove(spool.Name())
		}
	}()
	size, err := io.Copy(spool, in)
	if err != nil {
		return noSpool(name, err)
	}
	return w.zipEntries(name, spool, size, depth)
}

func noSpool(name string, err error) error {
	return &diag.Error{
		Position: diag.Position{File: name},
		Problem:  fmt.Sprintf("cannot keep a temporary copy of the zip archive (%v)", err),
		Remedy:   "point TMPDIR at a folder with room",
		Err:      err,
	}
}

func (w *walker) zipEntries(name string, file io.ReaderAt, size int64, depth int) error {
	data := &zipData{w: w, name: name, file: file, size: size, outermost: depth == 0}
	archive, err := zip.NewReader(data, size)
	data.opened = true
	if errors.Is(err, zip.ErrFormat) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return damaged(name, zipFormat, err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(zstdWindow)))
	contents := newContents(w, name)
	if err := contents.count(len(archive.File)); err != nil {
		return err
	}
	for _, f := range archive.File {
		if f.Name == "[Content_Types].xml" || f.Name == "META-INF/manifest.xml" {
			return cannotRead(name, "an Office document", "save it as CSV")
		}
	}
	for _, f := range archive.File {
		if err := w.zipEntry(contents, f, depth); err != nil {
			return err
		}
	}
	return contents.checkLinks()
}

// zipData watches how much of a zip archive is read.
type zipData struct {
	w          *walker
	name       string
	file       io.ReaderAt
	size, read int64
	outermost  bool
	opened     bool
}

func (z *zipData) ReadAt(p []byte, offset int64) (int, error) {
	// The library holds the whole directory in memory before its entries can be counted.
	const largestDirectory = 128 << 20
	if !z.opened && z.read > largestDirectory {
		return 0, z.w.fail(pastLimit(z.name, fmt.Sprintf("its list of files is past the limit of %d MiB", largestDirectory>>20)))
	}
	n, err := z.file.ReadAt(p, offset)
	z.read += int64(n)
	if z.outermost {
		// Only what has been read earns expansion, and entries that overlap earn it once.
		z.w.stored = min(z.read, z.size)
	}
	return n, err
}

func (w *walker) zipEntry(c *contents, f *zip.File, depth int) error {
	entry, wanted, err := c.add(f.Name)
	if err != nil || !wanted || f.Mode().IsDir() || strings.HasSuffix(f.Name, `\`) {
		return err
	}
	name := c.name(entry)
	const encrypted = 1
	if f.Flags&encrypted != 0 {
		return cannotRead(name, "protected by a password", "unpack it first")
	}
	r, err := f.Open()
	if errors.Is(err, zip.ErrAlgorithm) {
		return cannotRead(name, fmt.Sprintf("compressed with zip method %d", f.Method), "unpack it first")
	}
	if err != nil {
		return damaged(name, zipFormat, err)
	}
	defer func() { _ = r.Close() }()
	content := &unpackedReader{w, name, zipFormat, r}
	if f.Mode()&fs.ModeSymlink != 0 {
		target, err := io.ReadAll(io.LimitReader(content, 4096))
		c.link(entry, string(target))
		return err
	}
	return w.file(name, content, depth+1)
}
