package lint

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var confusableText = Check{
	Name: "confusable-text", Severity: diag.SeverityWarning,
	Summary: "A Latin word with a look-alike letter from another script",
	run: func(p *pass) {
		for _, r := range p.written {
			if !strings.ContainsFunc(r.Text(), isForeign) {
				continue
			}
			for _, span := range r.Strings() {
				for _, match := range wordOrEscape.FindAllStringIndex(r.File.Slice(span), -1) {
					flagConfusable(p, r, diag.Span{Start: span.Start + match[0], End: span.Start + match[1]})
				}
			}
		}
	},
}

var wordOrEscape = regexp.MustCompile(`\\.|\pL+`)

func isForeign(c rune) bool { return c > unicode.MaxASCII }

// flagConfusable reports a word that reads as Latin throughout and is not.
func flagConfusable(p *pass, r *policy.Rule, span diag.Span) {
	word := r.File.Slice(span)
	latin := strings.Map(latinTwin, word)
	if latin == word || strings.ContainsFunc(latin, isForeign) || strings.TrimFunc(word, isForeign) == "" {
		return
	}
	first := []rune(word[strings.IndexFunc(word, isForeign):])[0]
	p.flag(r, span, "this looks like %s but has the letter %U from another script, so the two are not equal; type the word again",
		policy.Quote(latin), first).replace(span, latin)
}

// Cyrillic and Greek letters, over the Latin ones that most fonts draw alike.
var (
	foreignTwins = []rune("\u0430\u0441\u0435\u0456\u0458\u043e\u0440\u0455\u0445\u0443\u04bb\u0501\u051b\u051d" +
		"\u0410\u0412\u0421\u0415\u041d\u0406\u0408\u041a\u041c\u041e\u0420\u0405\u0422\u0425" +
		"\u03bf\u03bd\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7")
	latinTwins = []rune("aceijopsxyhdqw" + "ABCEHIJKMOPSTX" + "ovABEZHIKMNOPTYX")
)

func latinTwin(c rune) rune {
	const fullWidthOffset = '\uff21' - 'A'
	if narrow := c - fullWidthOffset; 'A' <= narrow && narrow <= 'z' {
		return narrow
	}
	for i, twin := range foreignTwins {
		if c == twin {
			return latinTwins[i]
		}
	}
	return c
}
