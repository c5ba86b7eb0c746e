package lint

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// SafeFixes returns the files with the mends that cannot change a decision, and how many findings those are.
// Of two mends that overlap it makes the first, so another run may find more.
func (r *Result) SafeFixes() (rewrites []policy.Rewrite, fixed int) {
	byFile := map[string][]diag.Edit{}
	for _, f := range r.Findings {
		if f.Fix != nil && f.Fix.Safe {
			byFile[f.File] = append(byFile[f.File], f.Fix.Edits...)
		}
	}
	for _, file := range r.Files {
		// A stray carriage return gives a file two meanings, and a mend could be safe for only one.
		ambiguous := slices.ContainsFunc(file.Quirks, func(q policy.Quirk) bool { return q.Kind == policy.HiddenCode })
		if edits := byFile[file.Path]; len(edits) > 0 && !ambiguous {
			rewrite := file.Apply(edits)
			rewrites, fixed = append(rewrites, rewrite), fixed+len(rewrite.Edits)
		}
	}
	slices.SortFunc(rewrites, func(a, b policy.Rewrite) int { return cmp.Compare(a.File.Path, b.File.Path) })
	return rewrites, fixed
}

// removal deletes a span with the blanks before it, and its lines if nothing else is on them.
func removal(file *policy.File, span diag.Span) diag.Edit {
	_, first := file.Indentation(span.Start)
	line := file.Line(file.Position(span.End).Line)
	switch {
	case first && isBlank(file.Text[span.End:line.End]):
		span = diag.Span{Start: file.Line(file.Position(span.Start).Line).Start, End: line.End}
	case !first:
		span.Start = len(bytes.TrimRight(file.Text[:span.Start], " \t"))
	}
	return diag.Edit{Span: span}
}

func isBlank(text []byte) bool { return len(bytes.TrimSpace(text)) == 0 }
