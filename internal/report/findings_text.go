package report

import (
	"strconv"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

// tab is what a tab in a policy is shown as.
const tab = "    "

var severityColors = map[diag.Severity]color{diag.SeverityError: red, diag.SeverityWarning: yellow, diag.SeverityNote: blue}

// findingLine writes file:line:column: severity: message [check], unwrapped, for editors to read.
func (p *page) findingLine(f diag.Finding) {
	where := ""
	if f.File != "" {
		where = p.strong(p.code(f.String())+":") + " "
	}
	p.line(where + p.paint(severityColors[f.Severity], f.Severity.String()+":") + " " +
		p.prose(f.Message) + " " + p.paint(faint, "["+p.code(f.Check)+"]"))
}

func (p *page) finding(f diag.Finding, files sources) {
	p.gap()
	p.findingLine(f)
	margin := strings.Repeat(" ", len(strconv.Itoa(f.Line))+2)
	if e, ok := files.excerptOf(f); ok {
		p.line(p.paint(faint, "  "+strconv.Itoa(f.Line)+" |") + " " + e.text())
		p.line(p.paint(faint, margin+" |") + " " + e.lead() + p.paint(severityColors[f.Severity], e.carets()))
	}
	if fix, ok := files.patchOf(f); ok {
		p.wrap(margin+" ", p.strong(fixLabel(f.Fix))+" "+p.prose(f.Fix.Title))
		p.diff(margin+" ", fix.diff())
	}
}

func fixLabel(fix *diag.Fix) string {
	if fix.Safe {
		return "Safe fix:"
	}
	return "Possible fix, which can change decisions:"
}

// An excerpt is the line that a finding starts on, as visible text, cut where the finding starts and ends.
type excerpt struct{ before, marked, after string }

func (s sources) excerptOf(f diag.Finding) (excerpt, bool) {
	const around, longest = 60, 120
	file := s[f.File]
	// Where the message was redacted, the line may show what it left out.
	if file == nil || f.Line == 0 || f.Message == f.Redacted {
		return excerpt{}, false
	}
	line := strings.TrimRight(file.Slice(file.Line(f.Line)), "\r\n")
	start := offsetOf(line, f.Column-1)
	end := len(line)
	switch {
	case f.Column == 0:
		start = len(line) - len(strings.TrimLeft(line, " \t"))
	case f.EndLine <= f.Line:
		end = start + offsetOf(line[start:], max(1, f.EndColumn-f.Column))
	}
	before, marked, after := line[:start], line[start:end], line[end:]
	if len(line) > longest+around {
		if len(before) > around {
			before = "…" + strings.ToValidUTF8(before[len(before)-around:], "")
		}
		if cut := offsetOf(marked, longest); cut < len(marked) {
			marked, after = marked[:cut], "…"
		}
		if cut := offsetOf(after, around); cut < len(after) {
			after = after[:cut] + "…"
		}
	}
	visible := func(s string) string { return safetext.Terminal(strings.ReplaceAll(s, "\t", tab)) }
	return excerpt{visible(before), visible(marked), visible(after)}, line != ""
}

// offsetOf returns the bytes that the first characters of s take.
func offsetOf(s string, characters int) int {
	for offset := range s {
		if characters <= 0 {
			return offset
		}
		characters--
	}
	return len(s)
}

func (e excerpt) text() string   { return e.before + e.marked + e.after }
func (e excerpt) lead() string   { return strings.Repeat(" ", columns(e.before)) }
func (e excerpt) carets() string { return strings.Repeat("^", max(1, columns(e.marked))) }
