package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var duplicateRule = Check{
	Name: "duplicate-rule", Severity: diag.SeverityWarning,
	Summary: "A rule that repeats another",
	run: func(p *pass) {
		// Removing a rule renumbers those after it, and links may name a template by its number.
		numbered := !p.whole() || slices.ContainsFunc(p.set.Templates, func(t *policy.Rule) bool {
			_, named := t.Annotation("id")
			return !named
		})
		for _, r := range p.written {
			original := p.related().original[r]
			if original == nil {
				continue
			}
			f := p.flagRule(r, "this %s repeats %s, so narrowing or removing one of them alone has no effect; keep one", effect(r), mention(original))
			edit := ruleRemoval(r)
			if numbered || r.IsTemplate() || len(r.Annotations) > 0 || r.File != original.File || hasComments(r) {
				f.replace(edit.Span, "")
			} else {
				f.mend("Remove the repeated rule", edit)
			}
		}
	},
}

// ruleRemoval takes a blank line before the rule with it.
func ruleRemoval(r *policy.Rule) diag.Edit {
	edit := removal(r.File, r.Span)
	if above := r.File.Line(max(r.Position.Line-1, 1)); above.End == edit.Start && isBlank(r.File.Text[above.Start:above.End]) {
		edit.Start = above.Start
	}
	return edit
}

// hasComments reports whether a comment stands in a rule, on the line above it or after it.
func hasComments(r *policy.Rule) bool {
	around := diag.Span{Start: r.File.Line(max(r.Position.Line-1, 1)).Start, End: r.File.Line(r.File.Position(r.Span.End).Line).End}
	return len(r.File.CommentsIn(around)) > 0
}
