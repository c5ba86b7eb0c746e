package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

var severityMarks = map[diag.Severity]string{
	diag.SeverityError: "❌ **Error**", diag.SeverityWarning: "⚠️ **Warning**", diag.SeverityNote: "ℹ️ **Note**",
}

// worstFirst puts last what a budget should drop first.
func worstFirst(findings []diag.Finding) []diag.Finding {
	return slices.SortedStableFunc(slices.Values(findings), func(a, b diag.Finding) int { return cmp.Compare(b.Severity, a.Severity) })
}

func findingMessage(f diag.Finding) string {
	const longest = 2000
	return markdown.prose(sentence(clip(f.Message, longest))) + " <sub>" + markdown.code(f.Check) + "</sub>"
}

// findingItem returns an item of a list, with blocks of Markdown inside it.
func findingItem(f diag.Finding, blocks string) string {
	item := "- " + severityMarks[f.Severity]
	if f.File != "" {
		item += " at " + markdown.name(place(f.Position))
	}
	item += ": " + findingMessage(f) + "\n"
	if blocks == "" {
		return item
	}
	item += "\n"
	for line := range strings.Lines(blocks) {
		item += strings.TrimRight("  "+line, " \n") + "\n"
	}
	return item + "\n"
}

func (s sources) excerptBlock(f diag.Finding) string {
	e, ok := s.excerptOf(f)
	if !ok {
		return ""
	}
	return safetext.Fence("text", e.text()+"\n"+e.lead()+e.carets())
}

func (s sources) fixBlock(f diag.Finding) string {
	fix, ok := s.patchOf(f)
	if !ok {
		return ""
	}
	return fixTitle(f.Fix) + "\n\n" + safetext.Fence("diff", fix.diff())
}

func fixTitle(fix *diag.Fix) string { return fixLabel(fix) + " " + markdown.prose(sentence(fix.Title)) }

// detailBlock shows a finding's fix, or else its line.
func (s sources) detailBlock(f diag.Finding) string { return cmp.Or(s.fixBlock(f), s.excerptBlock(f)) }
