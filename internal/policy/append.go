package policy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// An Addition is a condition for a rule, with the id and the comment that go above it.
type Addition struct {
	Rule                   *Rule
	ID, Comment, Condition string
}

// Append adds each condition as a when clause at the end of its rule, under "// cinch ID: Comment", in the
// file's own indentation and line ends. It only inserts. The rewrites are sorted by path.
func Append(additions []Addition) []Rewrite {
	byFile := map[*File][]Addition{}
	for _, addition := range additions {
		byFile[addition.Rule.File] = append(byFile[addition.Rule.File], addition)
	}
	var rewrites []Rewrite
	for file, additions := range byFile {
		rewrites = append(rewrites, file.append(additions))
	}
	slices.SortFunc(rewrites, func(a, b Rewrite) int { return cmp.Compare(a.File.Path, b.File.Path) })
	return rewrites
}

func (f *File) append(additions []Addition) Rewrite {
	slices.SortStableFunc(additions, func(a, b Addition) int { return cmp.Compare(a.Rule.Span.Start, b.Rule.Span.Start) })
	clauseIndent, step := f.style()
	// cedar-go reads on to a line feed, so a lone carriage return must never end the comment.
	commentEnd := f.lineEnd
	if commentEnd == "\r" {
		commentEnd = "\r\n"
	}
	edits := make([]diag.Edit, len(additions))
	lines := map[string]int{}
	inserted := 0
	for i, addition := range additions {
		indent, ok := addition.Rule.clauseIndent()
		if !ok {
			indent, _ = f.Indentation(addition.Rule.Head.Start)
			indent += clauseIndent
		}
		comment := strings.TrimSpace("// cinch " + addition.ID + ": " + EscapeHidden(addition.Comment))
		clause := layout{indent, step}.clause(addition.Condition)
		at := addition.Rule.insertionPoint()
		edits[i] = diag.Edit{
			Span: diag.Span{Start: at, End: at},
			Text: f.lineEnd + indent + comment + commentEnd + strings.Join(clause, f.lineEnd),
		}
		lines[addition.ID] = f.Position(at).Line + inserted + 1
		inserted += 1 + len(clause)
	}
	rewrite := f.Apply(edits)
	rewrite.Lines = lines
	return rewrite
}

// insertionPoint is the end of the last token or comment before the rule's semicolon.
func (r *Rule) insertionPoint() int {
	end := r.Head.End
	if len(r.Clauses) > 0 {
		end = r.Clauses[len(r.Clauses)-1].Span.End
	}
	if comments := r.File.CommentsIn(diag.Span{Start: end, End: r.Span.End}); len(comments) > 0 {
		return comments[len(comments)-1].End
	}
	return end
}

// clauseIndent returns the indentation of the rule's last clause that starts a line.
func (r *Rule) clauseIndent() (string, bool) {
	for _, clause := range slices.Backward(r.Clauses) {
		if indent, first := r.File.Indentation(clause.Span.Start); first {
			return indent, true
		}
	}
	return "", false
}

// style returns what the file indents a clause by, relative to its rule, and its step of indentation.
func (f *File) style() (clauseIndent, step string) {
	found := false
	for _, rule := range f.Rules {
		base, _ := f.Indentation(rule.Head.Start)
		if indent, ok := rule.clauseIndent(); ok && !found {
			clauseIndent, found = strings.CutPrefix(indent, base)
		}
		if step == "" {
			step = rule.step(base)
		}
	}
	if !found {
		clauseIndent = ""
	}
	return clauseIndent, cmp.Or(step, "  ")
}

// step returns the least indentation of the rule's lines beyond base, unless that only aligns them.
func (r *Rule) step(base string) string {
	step := ""
	for line, last := r.Position.Line+1, r.File.Position(r.Span.End).Line; line <= last; line++ {
		indent, _ := r.File.Indentation(max(r.File.Line(line).End-1, r.File.Line(line).Start))
		if extra, ok := strings.CutPrefix(indent, base); ok && extra != "" && len(extra) <= 4 && (step == "" || len(extra) < len(step)) {
			step = extra
		}
	}
	return step
}
