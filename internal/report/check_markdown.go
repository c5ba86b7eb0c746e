package report

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// document shows under each new finding the blocks that detail returns.
func (v *checking) document(detail func(diag.Finding) string) *document {
	d := &document{}
	d.paragraph(essential, title(v.options, passMark(v.failed)+" "+v.headline()))
	d.paragraph(essential, strings.TrimSpace(v.verdict()+" "+v.replayed()))
	d.add(section{rank: essential, noun: "finding", items: each(worstFirst(v.findings(true)), func(f diag.Finding) string {
		return findingItem(f, detail(f))
	})})
	for _, e := range v.effects(markdown) {
		d.add(section{
			rank: important, noun: "group", open: markdown.strong(e.title) + " (" + e.aside + ")\n\n",
			items: each(e.entries, func(e entry) string { return bulletWith(e.text, e.examples) }),
		})
	}
	regressions, old := v.older()
	d.add(section{
		rank: important, noun: "older finding", open: markdown.strong(regressionsTitle) + " (" + regressionsAside + ")\n\n",
		items: each(regressions, func(f diag.Finding) string { return findingItem(f, v.files.fixBlock(f)) }),
	})
	d.add(folded(useful, "paragraph", english.Count(len(v.Rules), "rule")+" changed", "",
		each(v.ruleChanges(markdown), factItem)))
	d.add(folded(extra, "older finding", english.Count(len(old), "older finding")+", which the base has too", "",
		each(worstFirst(old), func(f diag.Finding) string { return findingItem(f, "") })))
	notes := v.notes(markdown)
	if v.log != nil {
		notes = append(notes, logLine(v.log.Summary))
	}
	d.add(folded(important, "note", "What this check covers", "", bulleted(notes)))
	return d
}

// CheckComment returns the one comment on a pull request. It lists every finding, and shows the fix or the
// line of those whose inline comment could not be placed.
func CheckComment(c *workspace.Checking, unanchored []Inline, o Options) string {
	v := viewChecking(c, o)
	return v.document(func(f diag.Finding) string {
		if slices.ContainsFunc(unanchored, func(i Inline) bool { return i.check == f.Check && i.position == f.Position }) {
			return v.files.detailBlock(f)
		}
		return ""
	}).render(o)
}

// An Inline is a review comment on lines of the new version. Where Body suggests an edit, the lines are those
// that the edit replaces.
type Inline struct {
	// Key is hex digits that stay while lines move and counts drift.
	Key             string
	Path            string
	StartLine, Line int
	Body            string

	check    string
	position diag.Position
}

// InlineComments returns a comment for each finding that the change introduced and that has a line, the
// worst first.
func InlineComments(c *workspace.Checking, o Options) []Inline {
	v := viewChecking(c, o)
	var comments []Inline
	repeats := map[string]int{}
	for _, f := range worstFirst(v.findings(true)) {
		if f.Line == 0 {
			continue
		}
		subject := fmt.Sprintf("%q %q %q", f.Check, f.File, f.Rule)
		sum := sha256.Sum256(fmt.Append(nil, subject, repeats[subject]))
		repeats[subject]++
		comment := v.inline(f)
		comment.Key = fmt.Sprintf("%x", sum[:6])
		comments = append(comments, comment)
	}
	return comments
}

func (v *checking) inline(f diag.Finding) Inline {
	comment := Inline{Path: f.File, StartLine: f.Line, Line: f.Line, check: f.Check, position: f.Position}
	d := &document{}
	d.paragraph(essential, severityMarks[f.Severity]+": "+findingMessage(f))
	switch fix, ok := v.files.patchOf(f); {
	case ok && suggestible(fix):
		comment.StartLine, comment.Line = fix.firstLine, fix.lastLine
		d.paragraph(important, fixTitle(f.Fix)+"\n\n"+safetext.Suggestion(fix.after))
	case ok:
		d.paragraph(important, v.files.fixBlock(f))
	}
	comment.Body = d.render(v.options)
	return comment
}

// suggestible refuses text that a reviewer could not see in full, or that could pass for a marker or a command.
func suggestible(p patch) bool {
	return safetext.WorkflowLog(p.after) == p.after && !strings.Contains(p.after, "<!--")
}
