package unpack

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/zstd"

	"github.com/cedar-cinch/cinch/internal/diag"
)

func (w *walker) zip(name string, in io.Reader, depth int) error {
	if depth == 0 && w.file != nil {
		if info, err := w.file.Stat(); err == nil && info.Mode().IsRegular() {
			w.stored = info.Size()
			return w.zipEntries(name, w.file, info.Size(), depth)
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
	archive, err := zip.NewReader(file, size)
	if errors.Is(err, zip.ErrFormat) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return damaged(name, zipFormat, err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	archive.RegisterDecompressor(zstd.ZipMethodWinZip, zstd.ZipDecompressor(zstd.WithDecoderMaxWindow(zstdWindow)))
	contents := newContents(w, name)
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
	return w.stream(name, content, depth+1)
}

func (w *walker) tar(name string, in *bufio.Reader, depth int) error {
	contents := newContents(w, name)
	// Archives joined with cat follow one another, each after the padding of the one before.
	for more := true; more; {
		err := w.tarEntries(contents, in, depth)
		if err != nil {
			return err
		}
		if more, err = skipPadding(in, "\x00"); err != nil {
			return err
		}
	}
	return contents.checkLinks()
}

func (w *walker) tarEntries(c *contents, in io.Reader, depth int) error {
	archive := tar.NewReader(mustNotEnd{in})
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return damaged(c.archive, tarFormat, err)
		}
		entry, wanted, err := c.add(header.Name)
		if err != nil {
			return err
		}
		if !wanted {
			continue
		}
		switch header.Typeflag {
		case tar.TypeSymlink:
			c.link(entry, header.Linkname)
		case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
			name := c.name(entry)
			if err := w.stream(name, &unpackedReader{w, name, tarFormat, archive}, depth+1); err != nil {
				return err
			}
		}
	}
}

// mustNotEnd makes a missing end marker an error. The library accepts a tar that is cut between two files.
type mustNotEnd struct{ r io.Reader }

func (m mustNotEnd) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	switch {
	case err != io.EOF:
		return n, err
	case n > 0:
		return n, nil
	default:
		return 0, io.ErrUnexpectedEOF
	}
}

// skipPadding reads past any of the bytes in padding, and reports whether something follows.
func skipPadding(in *bufio.Reader, padding string) (more bool, err error) {
	for {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		buffered, _ := in.Peek(in.Buffered())
		rest := bytes.TrimLeft(buffered, padding)
		_, _ = in.Discard(len(buffered) - len(rest))
		if len(rest) > 0 {
			return true, nil
		}
	}
}

// contents tracks the entries of one archive.
type contents struct {
	w       *walker
	archive string
	entries map[string]bool
	links   []link
}

type link struct{ entry, target string }

func newContents(w *walker, archive string) *contents {
	return &contents{w: w, archive: archive, entries: map[string]bool{}}
}

// add counts an entry, and returns its tidied path and whether it is worth reading.
func (c *contents) add(raw string) (entry string, wanted bool, err error) {
	if c.w.files++; c.w.files > c.w.limits.files {
		return "", false, pastLimit(c.archive, fmt.Sprintf("holds more than the limit of %d files", c.w.limits.files))
	}
	const longestName = 4096
	if len(raw) > longestName {
		return "", false, pastLimit(c.archive, fmt.Sprintf("holds a name longer than the limit of %d bytes", longestName))
	}
	entry = path.Clean("/" + strings.ReplaceAll(raw, `\`, "/"))[1:]
	c.entries[entry] = true
	return entry, !Clutter(entry), c.w.ctx.Err()
}

func (c *contents) name(entry string) string { return c.archive + "/" + entry }

func (c *contents) link(entry, target string) {
	if !path.IsAbs(target) {
		target = path.Join(path.Dir(entry), target)
	}
	c.links = append(c.links, link{entry, strings.TrimPrefix(target, "/")})
}

// checkLinks refuses a link whose target was left out: a file that was meant to be there is missing.
func (c *contents) checkLinks() error {
	for _, l := range c.links {
		if !c.entries[l.target] {
			return cannotRead(c.name(l.entry), "a link to something that is not in the archive", "pack the file itself, as tar -h does")
		}
	}
	return nil
}
