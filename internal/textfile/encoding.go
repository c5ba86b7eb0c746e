// Package textfile reads text as editors and shells save it, and writes files without ever leaving one half-written.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// An Encoding is how a file stores its text. The zero value is UTF-8 without a byte order mark.
type Encoding struct {
	width     int // bytes per code unit; 0 for UTF-8
	bigEndian bool
	mark      string
}

// The UTF-32 marks come first, since one of them starts with a UTF-16 mark.
var marked = []Encoding{
	{width: 4, mark: "\xff\xfe\x00\x00"},
	{width: 4, bigEndian: true, mark: "\x00\x00\xfe\xff"},
	{width: 2, mark: "\xff\xfe"},
	{width: 2, bigEndian: true, mark: "\xfe\xff"},
	{mark: "\xef\xbb\xbf"},
}

const sniffLength = 4

func sniff(head []byte) Encoding {
	for _, e := range marked {
		if bytes.HasPrefix(head, []byte(e.mark)) {
			return e
		}
	}
	// Every format that cinch reads starts with ASCII, so unmarked UTF-16 shows in its zero bytes.
	if len(head) >= sniffLength {
		switch {
		case head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
			return Encoding{width: 2}
		case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
			return Encoding{width: 2, bigEndian: true}
		}
	}
	return Encoding{}
}

// Decode returns data as UTF-8 without a byte order mark. Line ends stay as they are. The text may share data's memory.
func Decode(name string, data []byte) (text []byte, enc Encoding, err error) {
	enc = sniff(data)
	text = data[len(enc.mark):]
	if enc.width == 0 {
		if utf8.Valid(text) {
			return text, enc, nil
		}
		return nil, enc, &diag.Error{
			Position: Position(name, text, validPrefix(text)),
			Problem:  "this is not UTF-8 text",
			Remedy:   "save the file as UTF-8",
		}
	}
	text, err = io.ReadAll(enc.decoding(bytes.NewReader(text)))
	// The decoders replace what they cannot read, which only the way back reveals.
	if err != nil || !bytes.Equal(enc.Encode(text), data) {
		return nil, enc, &diag.Error{
			Position: diag.Position{File: name},
			Problem:  "the file starts as UTF-16 or UTF-32 text but is damaged or cut short",
			Remedy:   "save it again, as UTF-8",
			Err:      err,
		}
	}
	return text, enc, nil
}

func validPrefix(text []byte) int {
	offset := 0
	for {
		r, size := utf8.DecodeRune(text[offset:])
		if r == utf8.RuneError && size <= 1 {
			return offset
		}
		offset += size
	}
}

// Encode is the exact inverse of Decode.
func (e Encoding) Encode(text []byte) []byte {
	if e.width == 0 {
		return slices.Concat([]byte(e.mark), text)
	}
	var order binary.AppendByteOrder = binary.LittleEndian
	if e.bigEndian {
		order = binary.BigEndian
	}
	data := append(make([]byte, 0, len(e.mark)+e.width*len(text)), e.mark...)
	var units [2]uint16
	for _, r := range string(text) {
		if e.width == 4 {
			data = order.AppendUint32(data, uint32(r))
			continue
		}
		for _, unit := range utf16.AppendRune(units[:0], r) {
			data = order.AppendUint16(data, unit)
		}
	}
	return data
}

func (e Encoding) decoding(r io.Reader) io.Reader {
	switch {
	case e.width == 2 && e.bigEndian:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(r)
	case e.width == 2:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Reader(r)
	case e.width == 4 && e.bigEndian:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder().Reader(r)
	case e.width == 4:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder().Reader(r)
	}
	return r
}

// NewReader is Decode for a stream. It does not check that the text is valid: UTF-8 passes as it is, and
// a damaged UTF-16 character becomes U+FFFD.
func NewReader(r io.Reader) io.Reader { return &reader{raw: r} }

type reader struct{ raw, text io.Reader }

func (r *reader) Read(p []byte) (int, error) {
	if r.text == nil {
		buffered := bufio.NewReader(r.raw)
		head, err := buffered.Peek(sniffLength)
		if err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		enc := sniff(head)
		if _, err := buffered.Discard(len(enc.mark)); err != nil {
			return 0, err
		}
		r.text = enc.decoding(buffered)
	}
	return r.text.Read(p)
}

// Position returns the line and column of a byte offset in text. A line ends with LF, CRLF or a lone CR.
func Position(name string, text []byte, offset int) diag.Position {
	before := text[:max(0, min(offset, len(text)))]
	ends := bytes.Count(before, []byte("\n")) + bytes.Count(before, []byte("\r")) - bytes.Count(before, []byte("\r\n"))
	start := bytes.LastIndexAny(before, "\r\n") + 1
	return diag.Position{File: name, Line: ends + 1, Column: utf8.RuneCount(before[start:]) + 1}
}
