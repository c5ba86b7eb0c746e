package lint

import (
	"context"
	"iter"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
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
	// store is Store or, for want of one, holds just what the schema declares.
	store      *store.Store
	ignores    *ignores
	checkNames []string

	// These are computed when a check first asks for them.
	analyses  map[*policy.Rule]*policy.Analysis
	relations *relations
	entities  map[types.EntityUID]bool
	universe  *grants.Universe
	traffic   *traffic
	varying   map[guardOfType]bool

	pending []*finding
}

func newPass(ctx context.Context, in Input) (*pass, error) {
	set, err := policy.ParseLenient(in.Sources, in.Links)
	if err != nil {
		return nil, err
	}
	p := &pass{Input: in, ctx: ctx, set: set, store: in.Store, analyses: map[*policy.Rule]*policy.Analysis{}, varying: map[guardOfType]bool{}}
	if p.store == nil {
		if p.store, err = store.New(nil, in.Schema); err != nil {
			return nil, err
		}
	}
	for _, file := range set.Files {
		p.written = append(p.written, file.Rules...)
	}
	if in.Schema != nil && !in.Schema.Inferred {
		p.declared, p.declarations = in.Schema, findDeclarations(in.Schema)
	}
	p.ignores = findIgnores(p.files())
	return p, nil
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
