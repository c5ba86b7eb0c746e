package report

import (
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// redactFinding also drops the fix of a finding that names an entity, since the fix may name it too.
func redactFinding(f diag.Finding) diag.Finding {
	if f.Redacted != "" {
		f.Message, f.Fix = f.Redacted, nil
	}
	return f
}

// sources holds, by path, the files that findings point into.
type sources map[string]*policy.File

func sourcesOf(files []*policy.File) sources {
	s := sources{}
	for _, f := range files {
		s[f.Path] = f
	}
	return s
}

// A patch is a fix as whole lines, which end in line feeds.
type patch struct {
	firstLine, lastLine int
	before, after       string
}

// patchOf returns false for a finding without a fix.
func (s sources) patchOf(f diag.Finding) (patch, bool) {
	file := s[f.File]
	if file == nil || f.Fix == nil || len(f.Fix.Edits) == 0 {
		return patch{}, false
	}
	edits := slices.SortedStableFunc(slices.Values(f.Fix.Edits), func(a, b diag.Edit) int { return a.Start - b.Start })
	start := file.Line(file.Position(edits[0].Start).Line).Start
	var after strings.Builder
	end := start
	for _, e := range edits {
		if e.Start >= end {
			after.WriteString(file.Slice(diag.Span{Start: end, End: e.Start}) + e.Text)
			end = e.End
		}
	}
	// The last line is part of the patch, unless the edits replace whole lines and stop where it starts.
	rest := file.Line(file.Position(end).Line)
	if end > rest.Start || end == start || after.Len() > 0 && !strings.HasSuffix(after.String(), "\n") {
		after.WriteString(file.Slice(diag.Span{Start: end, End: rest.End}))
		end = rest.End
	}
	lines := diag.Span{Start: start, End: end}
	p := patch{firstLine: file.Position(start).Line, lastLine: file.Position(max(start, end-1)).Line}
	p.before, p.after = withLineFeeds(file.Slice(lines)), withLineFeeds(after.String())
	return p, true
}

func withLineFeeds(s string) string {
	return strings.ReplaceAll(s, "\r\n", "\n")
}

// diff shows a patch briefly. The text is not yet safe.
func (p patch) diff() string {
	const most, longest = 8, 240
	var b strings.Builder
	for i, text := range []string{p.before, p.after} {
		if text == "" {
			continue
		}
		lines := strings.Split(strings.TrimSuffix(text, "\n"), "\n")
		if len(lines) > most {
			lines = append(lines[:most], "…")
		}
		for _, line := range lines {
			b.WriteString([]string{"- ", "+ "}[i] + clip(line, longest) + "\n")
		}
	}
	return b.String()
}

// severityCounts returns "2 errors and 1 note", or "" for no findings.
func severityCounts(findings []diag.Finding) string {
	counts := map[diag.Severity]int{}
	for _, f := range findings {
		counts[f.Severity]++
	}
	var parts []string
	for s := diag.SeverityError; s > diag.SeverityOff; s-- {
		if counts[s] > 0 {
			parts = append(parts, english.Count(counts[s], s.String()))
		}
	}
	return list(parts)
}

// skippedChecks returns a sentence for each input that some checks lacked.
func skippedChecks(m markup, skipped []diag.SkippedCheck) []string {
	var needs []string
	names := map[string][]string{}
	for _, s := range skipped {
		if names[s.Needs] == nil {
			needs = append(needs, s.Needs)
		}
		names[s.Needs] = append(names[s.Needs], m.code(s.Check))
	}
	return each(needs, func(input string) string {
		what := m.prose(input)
		if input == "schema" {
			what = "a schema"
		}
		return "Skipped for want of " + what + ": " + strings.Join(names[input], ", ") + "."
	})
}

func sentences(m markup, notes []string) []string {
	return each(notes, func(s string) string { return m.prose(sentence(s)) })
}

type jsonFinding struct {
	Check     string   `json:"check"`
	Severity  string   `json:"severity"`
	Message   string   `json:"message"`
	File      *string  `json:"file"`
	Line      *int     `json:"line"`
	Column    *int     `json:"column"`
	EndLine   *int     `json:"end_line"`
	EndColumn *int     `json:"end_column"`
	Rule      *string  `json:"rule"`
	Fix       *jsonFix `json:"fix"`
}

type jsonFix struct {
	Title string     `json:"title"`
	Safe  bool       `json:"safe"`
	Edits []jsonEdit `json:"edits"`
}

// A jsonEdit counts bytes of the file as UTF-8 without a byte order mark.
type jsonEdit struct {
	Start int    `json:"start"`
	End   int    `json:"end"`
	Text  string `json:"text"`
}

type jsonSkippedCheck struct {
	Check string `json:"check"`
	Needs string `json:"needs"`
}

func findingJSON(f diag.Finding) jsonFinding {
	out := jsonFinding{
		Check: f.Check, Severity: f.Severity.String(), Message: f.Message, Rule: unlessZero(f.Rule),
		File: unlessZero(f.File), Line: unlessZero(f.Line), Column: unlessZero(f.Column),
		EndLine: unlessZero(f.EndLine), EndColumn: unlessZero(f.EndColumn),
	}
	if f.Fix != nil {
		out.Fix = &jsonFix{f.Fix.Title, f.Fix.Safe, each(f.Fix.Edits, func(e diag.Edit) jsonEdit { return jsonEdit{e.Start, e.End, e.Text} })}
	}
	return out
}

func skippedCheckJSON(s diag.SkippedCheck) jsonSkippedCheck {
	return jsonSkippedCheck{s.Check, s.Needs}
}
