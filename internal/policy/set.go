// Package policy reads and edits Cedar policy text.
//
// It has a parser of its own, because cedar-go's keeps no positions within a rule, stops at the first
// error, cannot read templates and has no depth limit. The parser builds cedar-go's syntax tree, so
// cedar-go remains the judge of what a rule means; a fuzz target holds the two parsers together.
package policy

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go"
	cedarast "github.com/cedar-policy/cedar-go/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// A Source is a file's name and its bytes as they are on disk.
type Source struct {
	Path string
	Data []byte
}

// A Set is the policies of some files.
type Set struct {
	Files []*File
	// Rules holds the static rules and the linked templates, in file order. A link stands where its template does.
	Rules     []*Rule
	Templates []*Rule
	// Links is the file of template links, or nil.
	Links *File
	// SyntaxErrors and BrokenLinks tell what ParseLenient left out.
	SyntaxErrors, BrokenLinks []Problem
}

// A Problem is a fault at one place in a file.
type Problem struct {
	File *File
	Span diag.Span
	// What is wrong, and the Remedy for it, are each a clause without a full stop.
	What, Remedy string
	// Replacement is the likely text for Span, if there is one.
	Replacement string
}

func (p Problem) asError() *diag.Error {
	return &diag.Error{Position: p.File.Position(p.Span.Start), Problem: p.What, Remedy: p.Remedy}
}

// Parse reads policies and their template links, which may be nil. The first fault is the error.
func Parse(sources []Source, links *Source) (*Set, error) {
	set, err := ParseLenient(sources, links)
	if err != nil {
		return nil, err
	}
	for _, file := range set.Files {
		if problem, ok := file.ambiguity(); ok {
			return nil, problem.asError()
		}
	}
	if problems := slices.Concat(set.SyntaxErrors, set.BrokenLinks); len(problems) > 0 {
		return nil, problems[0].asError()
	}
	return set, nil
}

// ParseLenient is Parse, except that it records and leaves out the rules and links that have a fault.
// A file that is not text, or is past a limit, is still an error.
func ParseLenient(sources []Source, links *Source) (*Set, error) {
	set := &Set{}
	var written []*Rule
	count := 0
	for _, source := range sources {
		file, err := newFile(source)
		if err != nil {
			return nil, err
		}
		problems, err := parseFile(file, &count)
		if err != nil {
			return nil, err
		}
		set.Files = append(set.Files, file)
		set.SyntaxErrors = append(set.SyntaxErrors, problems...)
		written = append(written, file.Rules...)
	}
	assignIdentities(written)
	linked, err := set.link(written, links)
	if err != nil {
		return nil, err
	}
	for _, rule := range written {
		if rule.IsTemplate() {
			set.Templates = append(set.Templates, rule)
			set.Rules = append(set.Rules, linked[rule]...)
		} else {
			set.Rules = append(set.Rules, rule)
		}
	}
	for _, rule := range set.Rules {
		rule.Cedar = cedar.NewPolicyFromAST((*cedarast.Policy)(rule.AST))
	}
	return set, nil
}

// With parses the set again, with the same links and with the rewritten files in place of their originals.
func (s *Set) With(rewrites []Rewrite) (*Set, error) {
	rewritten := make(map[string][]byte, len(rewrites))
	for _, rewrite := range rewrites {
		rewritten[rewrite.File.Path] = rewrite.Data
	}
	sources := make([]Source, len(s.Files))
	for i, file := range s.Files {
		sources[i] = Source{file.Path, file.Data}
		if data, ok := rewritten[file.Path]; ok {
			sources[i].Data = data
		}
	}
	if s.Links == nil {
		return Parse(sources, nil)
	}
	return Parse(sources, &Source{s.Links.Path, s.Links.Data})
}

// assignIdentities tells rules that share an @id apart by their text, and rules that share that too by their order.
func assignIdentities(rules []*Rule) {
	ids := map[string]int{}
	for _, rule := range rules {
		if id, ok := rule.Annotation("id"); ok {
			ids[id.Value]++
		}
	}
	seen := map[string]bool{}
	repeats := map[string]int{}
	for _, rule := range rules {
		id, ok := rule.Annotation("id")
		base := id.Value
		if !ok || id.Value == "" {
			base = rule.normalised()
		} else if ids[id.Value] > 1 {
			base += "\n" + rule.normalised()
		}
		rule.Identity = base
		for seen[rule.Identity] {
			repeats[base]++
			rule.Identity = fmt.Sprintf("%s\n%d", base, repeats[base]+1)
		}
		seen[rule.Identity] = true
	}
}
