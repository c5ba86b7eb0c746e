package lint

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A pass is what a check gets: the input, what several checks derive from it, and a place for findings.
type pass struct {
	Input
	ctx context.Context
	set *policy.Set
	// written holds the static rules and the templates, as they stand in the files.
	written []*policy.Rule
	// declared is the schema, unless that was inferred.
	declared     *schema.Schema
	declarations *declarations
	ignores      *ignores
	analyses     map[*policy.Rule]*policy.Analysis
	relations    *relations
	entities     map[types.EntityUID]bool
	checkNames   []string
	pending      []*finding
}

func newPass(ctx context.Context, in Input, set *policy.Set) *pass {
	p := &pass{Input: in, ctx: ctx, set: set, analyses: map[*policy.Rule]*policy.Analysis{}}
	for _, file := range set.Files {
		p.written = append(p.written, file.Rules...)
	}
	if in.Schema != nil && !in.Schema.Inferred {
		p.declared, p.declarations = in.Schema, findDeclarations(in.Schema)
	}
	p.ignores = findIgnores(p.files())
	return p
}

func (p *pass) files() []*policy.File {
	files := slices.Clone(p.set.Files)
	if p.set.Links != nil {
		files = append(files, p.set.Links)
	}
	if p.declarations != nil {
		files = append(files, p.declarations.file)
	}
	return files
}

func (p *pass) has(input string) bool {
	switch input {
	case needsSchema:
		return p.declared != nil
	case needsEntities:
		return p.Store != nil
	case needsLogs:
		return p.Log != nil
	default:
		return true
	}
}

// whole reports whether every rule and link could be read.
func (p *pass) whole() bool { return len(p.set.SyntaxErrors)+len(p.set.BrokenLinks) == 0 }

// analysis types a rule by the declared schema, or without one. A link shares its template's.
func (p *pass) analysis(r *policy.Rule) *policy.Analysis {
	if r.Template != nil {
		r = r.Template
	}
	if p.analyses[r] == nil {
		p.analyses[r] = r.Analyse(p.declared)
	}
	return p.analyses[r]
}

// faults yields the faults of some kinds in every rule.
func (p *pass) faults(kinds ...policy.FaultKind) iter.Seq2[*policy.Rule, policy.Fault] {
	return func(yield func(*policy.Rule, policy.Fault) bool) {
		for _, r := range p.written {
			for _, fault := range p.analysis(r).Faults {
				if slices.Contains(kinds, fault.Kind) && !yield(r, fault) {
					return
				}
			}
		}
	}
}

// broken reports whether a check of types has something to say about a rule that makes other findings moot.
func (p *pass) broken(r *policy.Rule) bool {
	return slices.ContainsFunc(p.analysis(r).Faults, func(f policy.Fault) bool {
		return f.Kind == policy.WrongType || f.Kind == policy.Undeclared || f.Kind == policy.MissingAttribute || f.Kind == policy.Mismatch
	})
}

// inspect visits every expression of every rule, scopes included.
func (p *pass) inspect(visit func(*policy.Rule, *policy.Expr)) {
	for _, r := range p.written {
		inspectRule(r, func(e *policy.Expr) { visit(r, e) })
	}
}

func inspectRule(r *policy.Rule, visit func(*policy.Expr)) {
	// "e has a.b" holds e twice.
	var last *policy.Expr
	for _, term := range r.Terms() {
		term.Walk(func(e *policy.Expr) bool {
			if last != nil && len(e.Args) == 0 && e.Span.Start <= last.Span.Start {
				return false
			}
			if len(e.Args) == 0 {
				last = e
			}
			visit(e)
			return true
		})
	}
}

// A finding is a diag.Finding in the making.
type finding struct {
	diag.Finding
	offset int
}

// flag reports a place in a rule.
func (p *pass) flag(r *policy.Rule, span diag.Span, format string, args ...any) *finding {
	f := p.flagFile(r.File, span, format, args...)
	f.Rule = r.Name
	return f
}

// flagRule reports a rule as a whole, at its head, or a link at its entry in the file of links.
func (p *pass) flagRule(r *policy.Rule, format string, args ...any) *finding {
	if r.Template == nil {
		return p.flag(r, r.Head, format, args...)
	}
	f := p.flagFile(p.set.Links, r.LinkSpan, format, args...)
	f.Rule = r.Name
	return f
}

func (p *pass) flagFile(file *policy.File, span diag.Span, format string, args ...any) *finding {
	end := file.Position(span.End)
	f := &finding{offset: span.Start, Finding: diag.Finding{
		Message: fmt.Sprintf(format, args...), Position: file.Position(span.Start), EndLine: end.Line, EndColumn: end.Column,
	}}
	p.pending = append(p.pending, f)
	return f
}

// flagFault reports a fault with what follows from it.
func (p *pass) flagFault(r *policy.Rule, fault policy.Fault, consequence string) *finding {
	f := p.flag(r, fault.Expr.Span, "%s, so %s; %s", fault.What, consequence, fault.Remedy)
	if fault.Mend != nil {
		f.replace(fault.Mend.Span, fault.Mend.Text)
	}
	return f
}

// lower gives a finding less than its check's severity. A severity that the user has set still wins.
func (f *finding) lower(severity diag.Severity) *finding {
	f.Severity = severity
	return f
}

// replace offers an edit that may change decisions.
func (f *finding) replace(span diag.Span, text string) {
	title := "Write " + policy.Quote(text)
	if text == "" {
		title = "Remove it"
	}
	f.Fix = &diag.Fix{Title: title, Edits: []diag.Edit{{Span: span, Text: text}}}
}

// mend offers an edit that cannot change a decision.
func (f *finding) mend(title string, edit diag.Edit) {
	f.Fix = &diag.Fix{Title: title, Edits: []diag.Edit{edit}, Safe: true}
}
