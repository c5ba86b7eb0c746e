package report

import (
	"io"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

const findingFormats = "text, json, markdown, sarif or github"

// Lint shows the findings.
func Lint(w io.Writer, l *workspace.Linting, o Options) error {
	v := &linting{outcome: l, findings: l.Findings, files: sourcesOf(l.Files), options: o}
	if o.Redact {
		v.findings = each(v.findings, redactFinding)
	}
	plain := newPage(Options{}).markup
	switch o.format() {
	case FormatText:
		return write(w, v.text())
	case FormatJSON:
		return writeJSON(w, v.json())
	case FormatMarkdown:
		return write(w, v.document().render(o))
	case FormatSARIF:
		return writeJSON(w, sarif("lint", each(v.findings, v.files.sarifResult), v.notes(plain), o))
	case FormatGitHub:
		return write(w, annotations(v.findings, append(v.notes(plain), v.headline()+".")))
	default:
		return o.unknownFormat("lint", findingFormats)
	}
}

// A linting is the view of a workspace.Linting.
type linting struct {
	outcome  *workspace.Linting
	findings []diag.Finding
	files    sources
	options  Options
}

func (v *linting) headline() string {
	if len(v.findings) == 0 {
		return "No findings"
	}
	return "Found " + severityCounts(v.findings)
}

func (v *linting) notes(m markup) []string {
	return slices.Concat(sentences(m, v.outcome.Notes), skippedChecks(m, v.outcome.Skipped))
}

// fixes tells what --fix did or would do.
func (v *linting) fixes(m markup) string {
	safe := 0
	for _, f := range v.findings {
		if f.Fix != nil && f.Fix.Safe {
			safe++
		}
	}
	switch {
	case v.outcome.Fixed > 0:
		return "Fixed " + english.Count(v.outcome.Fixed, "finding") + "."
	case safe > 0:
		return m.code("cinch lint --fix") + " applies " + english.Count(safe, "safe fix") + "."
	default:
		return ""
	}
}

func (v *linting) text() string {
	p := newPage(v.options)
	for _, f := range v.findings {
		p.finding(f, v.files)
	}
	p.gap()
	for _, note := range v.notes(p.markup) {
		p.wrap("", p.paint(faint, note))
	}
	if log := v.outcome.Log; log != nil {
		p.wrap("", p.paint(faint, logLine(log.Summary)))
	}
	p.wrap("", p.strong(v.headline()+".")+" "+v.fixes(p.markup))
	return p.String()
}

func (v *linting) document() *document {
	d := &document{}
	d.paragraph(essential, title(v.options, passMark(v.outcome.Failed())+" "+v.headline()+" in the Cedar policies"))
	d.paragraph(useful, v.fixes(markdown))
	d.add(section{rank: important, noun: "finding", items: each(worstFirst(v.findings), func(f diag.Finding) string {
		return findingItem(f, v.files.detailBlock(f))
	})})
	if log := v.outcome.Log; log != nil {
		d.paragraph(useful, logLine(log.Summary))
	}
	notes := v.notes(markdown)
	d.add(folded(useful, "note", english.Count(len(notes), "note"), "", bulleted(notes)))
	return d
}

func passMark(failed bool) string {
	if failed {
		return "❌"
	}
	return "✅"
}

type jsonLinting struct {
	Version  int                `json:"version"`
	Log      *jsonLog           `json:"log"`
	Findings []jsonFinding      `json:"findings"`
	Skipped  []jsonSkippedCheck `json:"skipped_checks"`
	Failed   bool               `json:"failed"`
	Fixed    int                `json:"fixed"`
	Notes    []string           `json:"notes"`
	Redacted bool               `json:"redacted"`
}

func (v *linting) json() jsonLinting {
	l := v.outcome
	return jsonLinting{
		Version: jsonVersion, Log: logJSON(l.Log), Findings: each(v.findings, findingJSON), Skipped: each(l.Skipped, skippedCheckJSON),
		Failed: l.Failed(), Fixed: l.Fixed, Notes: l.Notes, Redacted: v.options.Redact,
	}
}
