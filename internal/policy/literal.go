package policy

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// stringLiteral reads a string. What says what it is for.
func (p *parser) stringLiteral(what string) types.String {
	return types.String(p.unquote(what, false)[0])
}

func (p *parser) pattern() types.Pattern {
	var components []any
	for i, part := range p.unquote("a pattern in double quotes", true) {
		if i > 0 {
			components = append(components, types.Wildcard{})
		}
		components = append(components, part)
	}
	return types.NewPattern(components...)
}

// unquote reads a string and resolves its escapes. It cuts a pattern at each wildcard.
func (p *parser) unquote(what string, pattern bool) []string {
	if p.token.kind != tokenString {
		p.unexpected(what)
	}
	t := p.advance()
	body := t.text[1 : len(t.text)-1]
	if !strings.ContainsAny(body, "\\*\r\n") {
		return []string{body}
	}
	if strings.Contains(body, "\r") {
		p.strayQuirks = append(p.strayQuirks, Quirk{ReturnInString, t.Span})
	} else if strings.Contains(body, "\n") {
		p.strayQuirks = append(p.strayQuirks, Quirk{LineBreakInString, t.Span})
	}
	var parts []string
	var part strings.Builder
	for i := 0; i < len(body); i++ {
		switch c := body[i]; {
		case c == '*' && pattern:
			parts = append(parts, part.String())
			part.Reset()
		case c != '\\':
			part.WriteByte(c)
		default:
			r, length, ok := unescape(body[i:], pattern)
			if start := t.Start + 1 + i; !ok {
				p.slip(diag.Span{Start: start, End: start + length}, Quote(body[i:i+length])+" is not an escape that Cedar knows here",
					`write \\ for a backslash and \u{1f600} for a code point; \* belongs in like patterns only`, "")
			}
			part.WriteRune(r)
			i += length - 1
		}
	}
	return append(parts, part.String())
}

var numericEscape = regexp.MustCompile(`^\\(?:x([0-7][[:xdigit:]])|u\{((?:[[:xdigit:]]_*){1,6})\})`)

// unescape reads the escape that starts s.
func unescape(s string, pattern bool) (r rune, length int, ok bool) {
	if i := strings.IndexByte(`nrt0\'"*`, s[1]); i >= 0 {
		return rune("\n\r\t\x00\\'\"*"[i]), 2, pattern || s[1] != '*'
	}
	if match := numericEscape.FindStringSubmatch(s); match != nil {
		code, err := strconv.ParseInt(strings.ReplaceAll(match[1]+match[2], "_", ""), 16, 32)
		return rune(code), len(match[0]), err == nil && utf8.ValidRune(rune(code))
	}
	_, size := utf8.DecodeRuneInString(s[1:])
	return utf8.RuneError, 1 + size, false
}

// number reads an integer. Its sign, which may be empty, starts at start.
func (p *parser) number(sign string, start int) *Expr {
	t := p.advance()
	if p.at(".") && p.token.Start == t.End && p.peek().kind == tokenNumber {
		p.advance()
		text := sign + t.text + "." + p.advance().text
		p.slip(p.since(start), "Cedar has no floating-point numbers", `write decimal("`+text+`") and compare it with .lessThan() or its like`, "")
	}
	n, err := strconv.ParseInt(sign+t.text, 10, 64)
	if err != nil {
		p.slip(p.since(start), "this number does not fit in Cedar's 64-bit integers", "use a smaller unit, or a string", "")
	}
	return p.value(types.Long(n), start)
}
