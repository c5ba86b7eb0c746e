package unpack

import (
	"archive/tar"
	"bufio"
	"bytes"
	"errors"
	"io"
)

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
		if err := c.count(1); err != nil {
			return err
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
			if err := w.file(name, &unpackedReader{w, name, tarFormat, archive}, depth+1); err != nil {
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
