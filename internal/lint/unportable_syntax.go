package lint

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unportableSyntax = Check{
	Name: "unportable-syntax", Severity: diag.SeverityError,
	Summary: "Syntax that cedar-go and Rust Cedar do not read alike",
	run: func(p *pass) {
		for _, file := range p.set.Files {
			// A file with carriage returns for line ends needs saying only once.
			hidden := slices.IndexFunc(file.Quirks, func(q policy.Quirk) bool { return q.Kind == policy.HiddenCode })
			for i, quirk := range file.Quirks {
				if i == hidden {
					p.flagFile(file, quirk.Span, "a lone carriage return ends this comment in Rust Cedar, but cedar-go silently skips the code after it; "+
						"save the file with ordinary line ends").replace(quirk.Span, "\n")
				} else if quirk.Kind != policy.HiddenCode {
					flagQuirk(p, file, quirk)
				}
			}
		}
	},
}

func flagQuirk(p *pass, file *policy.File, quirk policy.Quirk) {
	text := file.Slice(quirk.Span)
	flag := func(format string, args ...any) *finding {
		return p.flagFile(file, quirk.Span, format, args...).lower(diag.SeverityWarning)
	}
	with := func(replacement string) diag.Edit { return diag.Edit{Span: quirk.Span, Text: replacement} }
	switch quirk.Kind {
	case policy.BlockComment:
		f := flag("only cedar-go accepts `/* */` comments, so Rust Cedar rejects the file; use `//`")
		if line := file.Line(file.Position(quirk.Span.End).Line); isBlank(file.Text[quirk.Span.End:line.End]) {
			indent, _ := file.Indentation(quirk.Span.Start)
			f.mend("Use `//` comments", with(lineComments(text, indent)))
		}
	case policy.StackedOperators:
		flag("Rust Cedar takes at most four of `!` or of `-` in a row, and no mix, so it rejects the file; simplify them or add parentheses")
	case policy.LineBreakInString:
		flag("only Rust Cedar accepts a line break inside a string, so cedar-go rejects the file; write `\\n`").
			mend("Escape the line break", with(strings.ReplaceAll(text, "\n", `\n`)))
	case policy.ReturnInString:
		flag("Rust Cedar rejects a carriage return inside a string, so the file does not load there; write `\\r`, or keep the string on one line").
			replace(quirk.Span, strings.NewReplacer("\r\n", `\n`, "\r", `\r`, "\n", `\n`).Replace(text))
	case policy.UnusualSpace:
		c, _ := utf8.DecodeRuneInString(text)
		flag("only Rust Cedar takes %U for a space, so cedar-go rejects the file; use an ordinary one", c).mend("Use an ordinary space", with(" "))
	case policy.ParenthesesInScope:
		inner := text[1 : len(text)-1]
		if !isBlank(file.Text[quirk.Span.Start-1 : quirk.Span.Start]) {
			inner = " " + inner
		}
		flag("only Rust Cedar accepts parentheses around an entity in the scope, so cedar-go rejects the file; remove them").
			mend("Remove the parentheses", with(inner))
	}
}

// lineComments rewrites a block comment, keeping its line ends.
func lineComments(block, indent string) string {
	lines := strings.Split(block[len("/*"):len(block)-len("*/")], "\n")
	for i, line := range lines {
		line, crlf := strings.CutSuffix(line, "\r")
		words := strings.TrimPrefix(strings.TrimSpace(strings.ReplaceAll(line, "\r", " ")), "*")
		lines[i] = strings.TrimSpace("// " + strings.TrimSpace(words))
		if crlf {
			lines[i] += "\r"
		}
	}
	return strings.Join(lines, "\n"+indent)
}
