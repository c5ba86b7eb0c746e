package schema

import (
	"bytes"
	"fmt"
	"unicode"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// simplify rewrites what Rust Cedar accepts and cedar-go does not: Unicode spaces, lone carriage returns and line
// breaks in strings. It blanks comments, which people also put in JSON, and limits nesting. Lines keep their numbers.
func simplify(name string, text []byte) ([]byte, error) {
	plain := make([]byte, 0, len(text))
	depth := 0
	for offset := 0; offset < len(text); {
		rest := text[offset:]
		r, size := utf8.DecodeRune(rest)
		switch {
		case r == '"':
			size = stringLength(rest)
			plain = appendString(plain, rest[:size])
		case bytes.HasPrefix(rest, []byte("//")):
			if size = bytes.IndexAny(rest, "\r\n"); size < 0 {
				size = len(rest)
			}
		case bytes.HasPrefix(rest, []byte("/*")):
			end := bytes.Index(rest[2:], []byte("*/"))
			if end < 0 {
				return nil, &diag.Error{Position: textfile.Position(name, text, offset), Problem: "this comment never ends", Remedy: correctIt}
			}
			size = end + len("/**/")
			plain = append(plain, bytes.Map(blank, rest[:size])...)
		case r == '\r' && !bytes.HasPrefix(rest, []byte("\r\n")):
			plain = append(plain, '\n')
		case unicode.IsSpace(r):
			plain = append(plain, byte(blank(r)))
		default:
			plain = append(plain, rest[:size]...)
		}
		switch r {
		case '{', '[', '<':
			depth++
		case '}', ']', '>':
			depth = max(0, depth-1)
		}
		if depth > MaxDepth {
			return nil, &diag.Error{
				Position: textfile.Position(name, text, offset),
				Problem:  fmt.Sprintf("the schema nests more than %d levels deep, which is the limit", MaxDepth),
				Remedy:   "flatten its types",
			}
		}
		offset += size
	}
	return plain, nil
}

func blank(r rune) rune {
	if r == '\n' {
		return r
	}
	return ' '
}

// stringLength measures the string literal that text starts with. One that never ends is the parser's to report.
func stringLength(text []byte) int {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return len(text)
}

// appendString escapes the line breaks in a literal and puts as many after it.
func appendString(plain, literal []byte) []byte {
	breaks := bytes.Count(literal, []byte("\n"))
	literal = bytes.ReplaceAll(literal, []byte("\n"), []byte(`\n`))
	literal = bytes.ReplaceAll(literal, []byte("\r"), []byte(`\r`))
	return append(append(plain, literal...), bytes.Repeat([]byte("\n"), breaks)...)
}
