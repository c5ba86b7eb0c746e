package policy

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"sort"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// MaxFileSize is the size in bytes of the largest policy or links file.
const MaxFileSize = 16 << 20

// A File is one policy file.
type File struct {
	Path string
	// Data is the file as it is on disk.
	Data []byte
	// Text is Data as UTF-8 without a byte order mark. Spans index it.
	Text []byte
	// Rules holds the static rules and templates that are written in it.
	Rules []*Rule
	// Comments are in order, each without its line end.
	Comments []diag.Span
	Quirks   []Quirk

	encoding   textfile.Encoding
	lineEnd    string
	lineStarts []int
	// characters[i] counts the characters before byte i*characterStride, so that long lines cost no more than short ones.
	characters []int
}

const characterStride = 256

// A Quirk is syntax that cedar-go and Rust Cedar do not read alike.
type Quirk struct {
	Kind QuirkKind
	Span diag.Span
}

// A QuirkKind names a difference between the two parsers.
type QuirkKind int

// The quirks.
const (
	// HiddenCode is a lone carriage return that ends a comment in Rust Cedar only, with code after it.
	HiddenCode QuirkKind = iota
	// BlockComment is a /* */ comment, which only cedar-go accepts.
	BlockComment
	// StackedOperators is more than four of ! or -, or a mix of the two, which only cedar-go accepts.
	StackedOperators
	// LineBreakInString is a raw line feed in a string, which only Rust Cedar accepts.
	LineBreakInString
	// ReturnInString is a raw carriage return in a string, which Rust Cedar rejects.
	ReturnInString
	// UnusualSpace is white space other than space, tab and line ends, which only Rust Cedar accepts.
	UnusualSpace
	// ParenthesesInScope is an entity in parentheses in a scope, which only Rust Cedar accepts.
	ParenthesesInScope
)

func newFile(source Source) (*File, error) {
	if len(source.Data) > MaxFileSize {
		return nil, &diag.Error{
			Position: diag.Position{File: source.Path},
			Problem:  fmt.Sprintf("the file is larger than the limit of %d MiB", MaxFileSize>>20),
			Remedy:   "split it into several files",
		}
	}
	text, encoding, err := textfile.Decode(source.Path, source.Data)
	if err != nil {
		return nil, err
	}
	file := NewText(source.Path, text)
	file.Data, file.encoding = source.Data, encoding
	return file, nil
}

// NewText returns a File without rules, for finding positions in any UTF-8 text.
func NewText(path string, text []byte) *File {
	f := &File{Path: path, Data: text, Text: text, lineEnd: commonLineEnd(text), lineStarts: []int{0}}
	characters := 0
	for i, c := range text {
		if i%characterStride == 0 {
			f.characters = append(f.characters, characters)
		}
		if utf8.RuneStart(c) {
			characters++
		}
		if c == '\n' || c == '\r' && f.lineEnd == "\r" && !bytes.HasPrefix(text[i:], []byte("\r\n")) {
			f.lineStarts = append(f.lineStarts, i+1)
		}
	}
	f.characters = append(f.characters, characters)
	return f
}

func commonLineEnd(text []byte) string {
	crlf := bytes.Count(text, []byte("\r\n"))
	lf := bytes.Count(text, []byte("\n")) - crlf
	cr := bytes.Count(text, []byte("\r")) - crlf
	switch {
	case cr > lf+crlf:
		return "\r"
	case crlf > lf:
		return "\r\n"
	default:
		return "\n"
	}
}

// Position returns the line and column of a byte of Text.
func (f *File) Position(offset int) diag.Position {
	line := sort.SearchInts(f.lineStarts, offset+1)
	column := f.charactersBefore(offset) - f.charactersBefore(f.lineStarts[line-1]) + 1
	return diag.Position{File: f.Path, Line: line, Column: column}
}

func (f *File) charactersBefore(offset int) int {
	n := f.characters[offset/characterStride]
	for _, c := range f.Text[offset-offset%characterStride : offset] {
		if utf8.RuneStart(c) {
			n++
		}
	}
	return n
}

// Line returns the span of a line, counted from 1, with its line end. Past the last line it is empty.
func (f *File) Line(number int) diag.Span {
	span := diag.Span{Start: len(f.Text), End: len(f.Text)}
	if number <= len(f.lineStarts) {
		span.Start = f.lineStarts[number-1]
	}
	if number < len(f.lineStarts) {
		span.End = f.lineStarts[number]
	}
	return span
}

// Slice returns the text of a span.
func (f *File) Slice(span diag.Span) string { return string(f.Text[span.Start:span.End]) }

// Indentation returns the white space that starts the line of an offset, and whether only that precedes the offset.
func (f *File) Indentation(offset int) (indent string, first bool) {
	before := f.Text[f.lineStarts[sort.SearchInts(f.lineStarts, offset+1)-1]:offset]
	rest := bytes.TrimLeft(before, " \t")
	return string(before[:len(before)-len(rest)]), len(rest) == 0
}

// CommentsIn returns the comments that start within a span.
func (f *File) CommentsIn(span diag.Span) []diag.Span {
	first := func(offset int) int {
		return sort.Search(len(f.Comments), func(i int) bool { return f.Comments[i].Start >= offset })
	}
	return f.Comments[first(span.Start):first(span.End)]
}

// ambiguity finds a stray carriage return that gives the file two meanings. A file whose lines all end
// that way was saved so on purpose, and is read as Rust Cedar reads it.
func (f *File) ambiguity() (Problem, bool) {
	for _, quirk := range f.Quirks {
		if quirk.Kind == HiddenCode && f.lineEnd != "\r" {
			return Problem{
				File: f, Span: quirk.Span,
				What:   "a lone carriage return ends this comment in Rust Cedar but not in cedar-go, so the two read different rules",
				Remedy: "replace it with an ordinary line end",
			}, true
		}
	}
	return Problem{}, false
}

// A Rewrite is a file's new content.
type Rewrite struct {
	File *File
	// Text is the new content decoded, and Data the bytes to write.
	Text, Data []byte
	// Edits, in order, turn File.Text into Text.
	Edits []diag.Edit
	// Lines gives, by the ID of an addition, the line of Text on which its comment stands. The clause follows it.
	Lines map[string]int
}

// Apply makes edits, keeping the file's encoding. It leaves out an edit that overlaps an earlier one.
func (f *File) Apply(edits []diag.Edit) Rewrite {
	edits = slices.Clone(edits)
	slices.SortStableFunc(edits, func(a, b diag.Edit) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.End, b.End))
	})
	rewrite := Rewrite{File: f}
	done := 0
	for _, edit := range edits {
		if edit.Start < done {
			continue
		}
		rewrite.Text = append(append(rewrite.Text, f.Text[done:edit.Start]...), edit.Text...)
		rewrite.Edits = append(rewrite.Edits, edit)
		done = edit.End
	}
	rewrite.Text = append(rewrite.Text, f.Text[done:]...)
	rewrite.Data = f.encoding.Encode(rewrite.Text)
	return rewrite
}
