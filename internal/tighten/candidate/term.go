package candidate

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A Root is the variable that a term starts from.
type Root int

// The roots.
const (
	Principal Root = iota
	Resource
	Context
)

// A Term is a variable or a chain of attributes and tags from one.
type Term struct {
	Root Root
	Text string
	// Name is the last attribute or tag, and Parent the term that has it. A variable has neither.
	Name   string
	Parent *Term
	Type   resolved.IsType
	Column *grants.Column

	node ast.Node
	// guards must hold before the term is read. The last is its own if it is optional.
	guards   []guard
	optional bool
	drifts   bool
	steps    int
	// hops counts the entities beyond the variable that the chain passes through.
	hops int
	// holders counts, by cell, the listed entities or contexts that have the value.
	holders []int
	// values holds the values that it takes, or for a set those of the members.
	values map[types.Value]int
}

type guard struct {
	of   *Term
	node ast.Node
}

// Owner returns the entity that has the term's value: the variable, or the last entity on the way.
func (t *Term) Owner() *Term {
	if t.Parent == nil {
		return t
	}
	if _, isEntity := t.Parent.Type.(resolved.EntityType); isEntity {
		return t.Parent
	}
	return t.Parent.Owner()
}

// Optional reports whether some entity or context may lack the term.
func (t *Term) Optional() bool { return len(t.guards) > 0 }

// IsSet reports whether the term's values are sets.
func (t *Term) IsSet() bool { return element(t.Type) != nil }

// mostTerms bounds the terms of one variable. The shortest come first.
const mostTerms = 400

// mostTags bounds the tag keys of one entity type. The commonest come first.
const mostTags = 32

// terms returns a variable of a shape and its chains, shortest first.
func (g *Generator) terms(shape schema.Shape, root Root) []*Term {
	first := &Term{Root: root, node: ast.Context(), Type: g.schema.Context(shape.Action)}
	domain := g.universe.Contexts(shape.Action)
	switch root {
	case Principal:
		first.node, first.Type, domain = ast.Principal(), resolved.EntityType(shape.Principal), g.universe.Entities(shape.Principal)
	case Resource:
		first.node, first.Type, domain = ast.Resource(), resolved.EntityType(shape.Resource), g.universe.Entities(shape.Resource)
	case Context:
	}
	terms := []*Term{first}
	for i := 0; i < len(terms); i++ {
		t := terms[i]
		t.Text, t.Column = policy.Format(t.node.AsIsNode()), g.universe.Column(shape, t.node.AsIsNode())
		t.tally(domain)
		t.drifts = t.looksDrifting()
		if t.steps < g.options.Depth {
			children := slices.DeleteFunc(g.children(t), g.ignores)
			terms = append(terms, children[:min(len(children), mostTerms-len(terms))]...)
		}
	}
	return terms
}

func (g *Generator) children(t *Term) (children []*Term) {
	fields, _ := t.Type.(resolved.RecordType)
	entity, isEntity := t.Type.(resolved.EntityType)
	if isEntity {
		fields = g.schema.Attributes(types.EntityType(entity))
	}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		child := t.child(string(name), t.node.Access(name), fields[name].Type)
		if fields[name].Optional {
			child.guardWith(t.node.Has(name))
		}
		children = append(children, child)
	}
	if tags := g.schema.Tags(types.EntityType(entity)); isEntity && tags != nil {
		for _, key := range g.tagKeys(types.EntityType(entity)) {
			child := t.child(string(key), t.node.GetTag(ast.String(key)), tags)
			child.guardWith(t.node.HasTag(ast.String(key)))
			children = append(children, child)
		}
	}
	return children
}

func (t *Term) child(name string, node ast.Node, of resolved.IsType) *Term {
	child := &Term{Root: t.Root, Name: name, Parent: t, Type: of, node: node, guards: t.guards, steps: t.steps + 1, hops: t.hops}
	if _, isEntity := t.Type.(resolved.EntityType); isEntity && t.Parent != nil {
		child.hops++
	}
	return child
}

func (t *Term) guardWith(node ast.Node) {
	t.optional, t.guards = true, append(slices.Clone(t.guards), guard{t, node})
}

// tagKeys returns the keys that several entities of a type have, unless they point at a person.
func (g *Generator) tagKeys(t types.EntityType) []types.String {
	counts := map[types.String]int{}
	for _, uid := range g.store.OfType(t) {
		entity, _ := g.store.Get(uid)
		for key := range entity.Tags.Keys() {
			counts[key]++
		}
	}
	keys := slices.DeleteFunc(slices.Sorted(maps.Keys(counts)), func(key types.String) bool { return counts[key] < 2 || !g.nameable(key) })
	slices.SortStableFunc(keys, func(a, b types.String) int { return counts[b] - counts[a] })
	return keys[:min(len(keys), mostTags)]
}

func (t *Term) tally(domain *grants.Domain) {
	t.holders, t.values = make([]int, len(t.Column.Cells)), map[types.Value]int{}
	for i := range int32(domain.Listed) {
		t.holders[t.Column.Code(i)]++
	}
	for code, cell := range t.Column.Cells {
		switch v := cell.Value.(type) {
		case nil, types.Record:
		case types.Set:
			for member := range v.All() {
				if scalar(member) {
					t.values[member] += t.holders[code]
				}
			}
		default:
			t.values[v] += t.holders[code]
		}
	}
}

func scalar(v types.Value) bool {
	switch v.(type) {
	case nil, types.Record, types.Set:
		return false
	default:
		return true
	}
}

// meets reports whether two terms ever have a value in common.
func (t *Term) meets(other *Term) bool {
	if len(other.values) < len(t.values) {
		t, other = other, t
	}
	for v := range t.values {
		if _, shared := other.values[v]; shared {
			return true
		}
	}
	return false
}
