package policy

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/diag"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	// tokenWord is an identifier or a keyword.
	tokenWord
	tokenNumber
	tokenString
	tokenSlot
	// tokenSymbol is an operator, punctuation, or any character that has no place in Cedar.
	tokenSymbol
	// tokenUnclosed is the opening of a string or comment that has no end.
	tokenUnclosed
)

type token struct {
	kind tokenKind
	text string
	diag.Span
}

// A lexer cuts text into tokens, and notes the comments and quirks between them. A copy looks ahead.
type lexer struct {
	text     string
	offset   int
	comments []diag.Span
	quirks   []Quirk
	// oneLine ends strings at the end of their line, so that a lost quote does not invert the rest of the file.
	oneLine bool
}

// symbols has the operators of several characters, longest first, with those of other languages that get a hint.
var symbols = []string{"===", "!==", "::", "==", "!=", "<=", ">=", "&&", "||", "<>", "=>", "=<"}

func (l *lexer) next() token {
	l.skipSpace()
	rest := l.text[l.offset:]
	if rest == "" {
		return l.take(tokenEnd, 0)
	}
	switch c := rest[0]; {
	case isLetter(c):
		return l.take(tokenWord, wordLength(rest))
	case isDigit(c):
		return l.take(tokenNumber, len(rest)-len(strings.TrimLeft(rest, "0123456789")))
	case c == '"':
		return l.quoted(rest)
	case c == '?' && len(rest) > 1 && isLetter(rest[1]):
		return l.take(tokenSlot, 1+wordLength(rest[1:]))
	case strings.HasPrefix(rest, "/*"):
		return l.take(tokenUnclosed, len(rest))
	case strings.IndexByte("=!:<>&|", c) >= 0:
		for _, symbol := range symbols {
			if strings.HasPrefix(rest, symbol) {
				return l.take(tokenSymbol, len(symbol))
			}
		}
	}
	_, size := utf8.DecodeRuneInString(rest)
	return l.take(tokenSymbol, size)
}

func (l *lexer) take(kind tokenKind, length int) token {
	start := l.offset
	l.offset += length
	return token{kind, l.text[start:l.offset], diag.Span{Start: start, End: l.offset}}
}

func (l *lexer) quoted(rest string) token {
	for i := 1; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '"':
			return l.take(tokenString, i+1)
		case '\n':
			if l.oneLine {
				return l.take(tokenUnclosed, 1)
			}
		}
	}
	return l.take(tokenUnclosed, 1)
}

func (l *lexer) skipSpace() {
	for l.offset < len(l.text) {
		rest := l.text[l.offset:]
		switch c := rest[0]; {
		case c == ' ' || c == '\t' || c == '\n' || c == '\r':
			l.offset++
		case strings.HasPrefix(rest, "//"):
			l.lineComment(rest)
		case strings.HasPrefix(rest, "/*"):
			end := strings.Index(rest[2:], "*/")
			if end < 0 {
				return
			}
			span := l.take(tokenSymbol, end+len("/**/")).Span
			l.comments = append(l.comments, span)
			l.quirks = append(l.quirks, Quirk{BlockComment, span})
		default:
			r, size := utf8.DecodeRuneInString(rest)
			if !unicode.IsSpace(r) {
				return
			}
			l.quirks = append(l.quirks, Quirk{UnusualSpace, l.take(tokenSymbol, size).Span})
		}
	}
}

// lineComment ends a comment where Rust Cedar does: at a line feed or a carriage return.
func (l *lexer) lineComment(rest string) {
	end := strings.IndexAny(rest, "\r\n")
	if end < 0 {
		end = len(rest)
	}
	l.comments = append(l.comments, l.take(tokenSymbol, end).Span)
	if after := strings.TrimLeft(rest[end:], "\r \t"); after != "" && after[0] != '\n' && !strings.HasPrefix(after, "//") {
		l.quirks = append(l.quirks, Quirk{HiddenCode, diag.Span{Start: l.offset, End: l.offset + 1}})
	}
}

// rewind goes back to an offset and forgets what was noted after it.
func (l *lexer) rewind(offset int) {
	l.offset = offset
	for len(l.comments) > 0 && l.comments[len(l.comments)-1].Start >= offset {
		l.comments = l.comments[:len(l.comments)-1]
	}
	for len(l.quirks) > 0 && l.quirks[len(l.quirks)-1].Span.Start >= offset {
		l.quirks = l.quirks[:len(l.quirks)-1]
	}
}

func isLetter(c byte) bool { return c == '_' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }

func wordLength(s string) int {
	n := 0
	for n < len(s) && (isLetter(s[n]) || isDigit(s[n])) {
		n++
	}
	return n
}

func isReserved(word string) bool {
	switch word {
	case "true", "false", "if", "then", "else", "in", "is", "like", "has", "__cedar":
		return true
	default:
		return false
	}
}

func isIdentifier(s string) bool {
	return s != "" && isLetter(s[0]) && wordLength(s) == len(s) && !isReserved(s)
}
