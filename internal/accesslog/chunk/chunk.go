// Package chunk cuts a log into pieces that hold whole records, so that several cores can read one file.
// Long JSON lists are cut between their elements, and tables become JSON Lines on the way.
package chunk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// MaxRecord is the most bytes that one line or record may have.
const MaxRecord = 32 << 20

const defaultSize = 256 << 10

// A Chunk is a run of whole records and lines.
type Chunk struct {
	Text []byte
	// Last says that the file ends here.
	Last bool
	// line is that of the first byte, and column the number of characters before it on that line.
	line, column int
	// converted says that Text is not the file's own, so that only lines correspond.
	converted bool
}

// Position returns the line and column of an offset in the text.
func (c Chunk) Position(file string, offset int) diag.Position {
	line, column := advance(c.line, c.column, c.Text[:offset])
	if c.converted || column <= 0 {
		return diag.Position{File: file, Line: line}
	}
	return diag.Position{File: file, Line: line, Column: column + 1}
}

// Release hands the text back for reuse.
func (c Chunk) Release() {
	if cap(c.Text) <= 2*defaultSize {
		buffers.Put(&c.Text)
	}
}

var buffers sync.Pool

func newBuffer() []byte {
	if b, ok := buffers.Get().(*[]byte); ok {
		return (*b)[:0]
	}
	return make([]byte, 0, defaultSize+2)
}

func advance(line, column int, text []byte) (int, int) {
	if last := bytes.LastIndexByte(text, '\n'); last >= 0 {
		return line + bytes.Count(text, []byte{'\n'}), utf8.RuneCount(text[last+1:])
	}
	return line, column + utf8.RuneCount(text)
}

// Options say what the splitter cannot know about records.
type Options struct {
	// IsList reports whether an array under this key of an outermost object is a list of records.
	IsList func(key []byte) bool
	// IsHeader reports whether these cells are the header of a table of records.
	IsHeader func(cells []string) bool
	// Size is the number of bytes that a chunk aims at; 0 is the default.
	Size int
}

// Split reads in to its end and calls emit with each chunk in order. It stops at emit's first error.
func Split(name string, in io.Reader, o Options, emit func(Chunk) error) error {
	if o.Size == 0 {
		o.Size = defaultSize
	}
	s := splitter{name: name, in: in, Options: o, buffer: newBuffer(), line: 1}
	if err := s.fill(max(o.Size, headerWindow)); err != nil {
		return err
	}
	if bytes.IndexByte(s.buffer, '\n') < 0 && bytes.IndexByte(s.buffer, '\r') >= 0 {
		s.in = carriageReturns{in}
		replaceCarriageReturns(s.buffer)
	}
	rest := io.MultiReader(bytes.NewReader(s.buffer), s.in)
	if s.ended {
		rest = bytes.NewReader(s.buffer)
	}
	if t, ok := findTable(s.buffer, o.IsHeader); ok {
		return t.convert(name, rest, o.Size, emit)
	}
	if len(s.buffer) > o.Size {
		s.in, s.buffer, s.ended = rest, newBuffer(), false
	}
	return s.split(emit)
}

type splitter struct {
	Options
	name         string
	in           io.Reader
	buffer       []byte
	ended        bool
	line, column int
}

// fill reads until the buffer has size bytes or the input ends.
func (s *splitter) fill(size int) error {
	if cap(s.buffer) < size {
		s.buffer = append(make([]byte, 0, size+2), s.buffer...)
	}
	for !s.ended && len(s.buffer) < size {
		n, err := s.in.Read(s.buffer[len(s.buffer):size])
		s.buffer = s.buffer[:len(s.buffer)+n]
		if s.ended = err == io.EOF; err != nil && !s.ended { // a wrapped EOF is a source cut short
			return readError(s.name, err)
		}
	}
	return nil
}

func readError(name string, err error) error {
	if known, ok := errors.AsType[*diag.Error](err); ok {
		return known
	}
	return &diag.Error{
		Position: diag.Position{File: name},
		Problem:  "cannot be read to its end: " + err.Error(),
		Remedy:   "fetch the log again",
		Err:      err,
	}
}

func tooLong(name string, line int) error {
	return &diag.Error{
		Position: diag.Position{File: name, Line: line},
		Problem:  fmt.Sprintf("a line or record is longer than the limit of %d MiB", MaxRecord>>20),
		Remedy:   "write one record per line, and check that no quote or bracket is left open",
	}
}

func (s *splitter) split(emit func(Chunk) error) error {
	for size := s.Size; ; {
		if err := s.fill(size); err != nil {
			return err
		}
		if s.ended {
			return emit(Chunk{Text: s.buffer, Last: true, line: s.line, column: s.column})
		}
		c := cut{at: lastBreak(s.buffer)}
		if c.at == 0 {
			c = cutInside(s.buffer, s.IsList)
		}
		if c.at == 0 {
			if size >= MaxRecord {
				return tooLong(s.name, s.line)
			}
			size = min(2*size, MaxRecord)
			continue
		}
		if err := emit(s.take(c)); err != nil {
			return err
		}
		size = min(max(s.Size, 2*len(s.buffer)), MaxRecord)
	}
}

// take removes a chunk from the buffer. Inside a list it closes the list, and opens it again for the rest.
func (s *splitter) take(c cut) Chunk {
	chunk := Chunk{Text: s.buffer[:c.at], line: s.line, column: s.column}
	rest := s.buffer[c.at:]
	if c.closing != "" {
		rest = rest[1:] // the comma
	}
	s.line, s.column = advance(s.line, s.column, s.buffer[:len(s.buffer)-len(rest)])
	s.column -= utf8.RuneCount(c.opening)
	s.buffer = append(newBuffer(), c.opening...)
	for i, b := range s.buffer {
		if b == '\n' {
			s.buffer[i] = ' '
		}
	}
	s.buffer = append(s.buffer, rest...)
	chunk.Text = append(chunk.Text, c.closing...)
	return chunk
}

// lastBreak returns the offset after the last line break that cannot lie within a JSON value, or 0.
func lastBreak(text []byte) int {
	for end := len(text); ; {
		at := bytes.LastIndexByte(text[:end], '\n')
		if at < 0 {
			return 0
		}
		before, after := bytes.TrimRight(text[:at], " \t\r\n"), rawjson.SkipSpace(text, at)
		if len(before) == 0 {
			return at + 1
		}
		if after < len(text) && !isOneOf(before[len(before)-1], ",:[{") && !isOneOf(text[after], ",:]}") {
			return at + 1
		}
		end = len(before)
	}
}

func isOneOf(c byte, set string) bool { return bytes.IndexByte([]byte(set), c) >= 0 }

// carriageReturns reads a file whose lines end in a lone carriage return.
type carriageReturns struct{ io.Reader }

func (r carriageReturns) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	replaceCarriageReturns(p[:n])
	return n, err
}

func replaceCarriageReturns(text []byte) {
	for i, c := range text {
		if c == '\r' {
			text[i] = '\n'
		}
	}
}
