package lint

import (
	"unicode"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var hiddenCharacter = Check{
	Name: "hidden-character", Severity: diag.SeverityError,
	Summary: "A character that cannot be seen, or that reorders the text around it",
	run: func(p *pass) {
		for _, file := range p.set.Files {
			for _, comment := range file.Comments {
				for i, c := range file.Slice(comment) {
					if disguises(c) {
						offerVisible(p.flagFile(file, runeSpan(comment.Start+i, c), disguiseMessage, c), c)
					}
				}
			}
		}
		for _, r := range p.written {
			for _, span := range r.Strings() {
				findHidden(p, r, span)
			}
		}
	},
}

const disguiseMessage = "the invisible character %U changes how the text around it is shown, so a reviewer may see other rules than Cedar does; remove it"

// disguises reports whether a character reorders text, or is shown as a line end without being one.
func disguises(c rune) bool {
	return '\u202a' <= c && c <= '\u202e' || '\u2066' <= c && c <= '\u2069' || c == '\u2028' || c == '\u2029' || c == '\u0085' || c == '\x1b'
}

func findHidden(p *pass, r *policy.Rule, span diag.Span) {
	var previous rune
	for i, c := range r.File.Slice(span) {
		// Emoji and several scripts need joiners, selectors and direction marks after their own letters.
		needed := previous > unicode.MaxLatin1 && ('\u200c' <= c && c <= '\u200f' || unicode.Is(unicode.Variation_Selector, c))
		switch at := runeSpan(span.Start+i, c); {
		case disguises(c):
			offerVisible(p.flag(r, at, disguiseMessage, c), c)
		case policy.Hidden(c) && !needed && c != '\t' && c != '\n' && c != '\r':
			offerVisible(p.flag(r, at, "this string holds the invisible character %U, so it differs from the text that it shows; remove it, or write `\\u{%x}` if it is meant",
				c, c).lower(diag.SeverityWarning), c)
		}
		previous = c
	}
}

func offerVisible(f *finding, c rune) {
	visible := ""
	if unicode.Is(unicode.Zs, c) {
		visible = " "
	}
	f.replace(runeSpan(f.offset, c), visible)
}

func runeSpan(start int, c rune) diag.Span {
	return diag.Span{Start: start, End: start + utf8.RuneLen(c)}
}
