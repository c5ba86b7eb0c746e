package candidate

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// Options limit the terms.
type Options struct {
	Depth  int
	Ignore []string
	// Unlogged holds the paths of context fields that the log leaves out.
	Unlogged [][]string
}

// A Generator makes grammars, and shares their parts between shapes. It is safe for concurrent use.
type Generator struct {
	schema   *schema.Schema
	store    *store.Store
	universe *grants.Universe
	options  Options
	// principals and resources hold the types that requests can name, and people the principals' ids.
	principals, resources map[types.EntityType]bool
	people                map[types.String]bool

	bounds     memo[boundKey, Entry]
	constants  memo[*Term, []types.Value]
	groupNames memo[types.EntityUID, string]
	chains     memo[variableKey, []*Term]
	variables  memo[variableKey, *variable]
	relations  memo[[2]*variable, []Entry]
	grammars   memo[schema.Shape, *Grammar]
}

// NewGenerator returns a generator for the shapes of a universe.
func NewGenerator(s *schema.Schema, entities *store.Store, u *grants.Universe, o Options) *Generator {
	g := &Generator{
		schema: s, store: entities, universe: u, options: o,
		principals: map[types.EntityType]bool{}, resources: map[types.EntityType]bool{}, people: map[types.String]bool{},
	}
	for _, shape := range u.Shapes() {
		g.principals[shape.Principal], g.resources[shape.Resource] = true, true
	}
	for t := range g.principals {
		for _, uid := range entities.OfType(t) {
			g.people[uid.ID] = true
		}
	}
	return g
}

// An Entry is a candidate compiled for a shape.
type Entry struct {
	*Candidate
	Test *grants.Test
}

// A Grammar holds the candidates of one shape.
type Grammar struct {
	// Fixed holds those that can be listed without a log.
	Fixed []Entry
	// Breadth is the price of searching them, in bits: log2 of their number, each counting by its oddity.
	Breadth float64

	generator *Generator
	shape     schema.Shape
	variables [3]*variable
	texts     func() map[string]bool
	plain     func() []Entry
}

// A variable holds the terms of a root and the candidates that read nothing else.
type variable struct {
	terms  []*Term
	byText map[string]*Term
	own    []Entry
}

type variableKey struct {
	root Root
	of   types.EntityUID // an action, or only the type of an entity
}

func keyOf(shape schema.Shape, root Root) variableKey {
	return variableKey{root, [...]types.EntityUID{{Type: shape.Principal}, {Type: shape.Resource}, shape.Action}[root]}
}

// Terms is the Terms of a shape's grammar, without the work of listing its candidates.
func (g *Generator) Terms(shape schema.Shape, root Root) []*Term {
	return g.chains.get(keyOf(shape, root), func() []*Term { return g.terms(shape, root) })
}

// For returns the grammar of a shape.
func (g *Generator) For(shape schema.Shape) *Grammar {
	return g.grammars.get(shape, func() *Grammar {
		grammar := &Grammar{generator: g, shape: shape}
		for root := range Root(len(grammar.variables)) {
			grammar.variables[root] = g.variables.get(keyOf(shape, root), func() *variable { return g.variable(shape, root) })
		}
		for i, a := range grammar.variables {
			grammar.Fixed = append(grammar.Fixed, a.own...)
			for _, b := range grammar.variables[i+1:] {
				grammar.Fixed = append(grammar.Fixed, g.relations.get([2]*variable{a, b}, func() []Entry {
					return g.compile(shape, plainerNegations(g.between(a.terms, b.terms)))
				})...)
			}
		}
		weight := 1.0
		for _, entry := range grammar.Fixed {
			weight += math.Exp2(-entry.Oddity)
		}
		grammar.Breadth = math.Log2(weight)
		grammar.texts = sync.OnceValue(func() map[string]bool {
			texts := map[string]bool{}
			for _, entry := range grammar.Fixed {
				texts[entry.Text()] = true
			}
			return texts
		})
		grammar.plain = sync.OnceValue(func() []Entry {
			plain := slices.DeleteFunc(slices.Clone(grammar.Fixed), func(e Entry) bool { return e.Negated || e.Reads(Context) || e.Ordering && e.Terms[0].Drifts() })
			slices.SortStableFunc(plain, func(a, b Entry) int { return cmp.Compare(a.Oddity, b.Oddity) })
			return plain
		})
		return grammar
	})
}

func (g *Generator) variable(shape schema.Shape, root Root) *variable {
	v := &variable{terms: g.Terms(shape, root), byText: map[string]*Term{}}
	var own []*Candidate
	for _, t := range v.terms {
		v.byText[t.Text] = t
		own = append(own, g.properties(t, len(own))...)
	}
	v.own = g.compile(shape, plainerNegations(append(own, g.within(v.terms)...)))
	return v
}

// mostNegations bounds the negations on one variable, and between two. Nearly every request meets nearly
// every one, so each costs far more to rule out than another candidate does.
const mostNegations = 400

// plainerNegations drops the oddest negations past that bound. Those of a flag or a presence always stay.
func plainerNegations(candidates []*Candidate) []*Candidate {
	negations := slices.DeleteFunc(slices.Clone(candidates), func(c *Candidate) bool { return !c.Negated || c.Kind == Flag })
	slices.SortStableFunc(negations, func(a, b *Candidate) int { return cmp.Compare(a.Oddity, b.Oddity) })
	dropped := map[*Candidate]bool{}
	for _, c := range negations[min(len(negations), mostNegations):] {
		dropped[c] = true
	}
	return slices.DeleteFunc(candidates, func(c *Candidate) bool { return dropped[c] })
}

func (g *Generator) compile(shape schema.Shape, candidates []*Candidate) []Entry {
	entries := make([]Entry, len(candidates))
	for i, c := range candidates {
		entries[i] = Entry{c, g.universe.Compile(shape, c.Node)}
	}
	return entries
}

// Plain returns the fixed candidates that ask for something of entities, the least odd first.
func (g *Grammar) Plain() []Entry { return g.plain() }

// Terms returns a variable and its chains, shortest first.
func (g *Grammar) Terms(root Root) []*Term { return g.variables[root].terms }

// Term returns the term of this shape that reads as t does, or nil.
func (g *Grammar) Term(t *Term) *Term { return g.variables[t.Root].byText[t.Text] }

// Suits reports whether a candidate of another shape is type-safe in this one, and means the same.
func (g *Grammar) Suits(c *Candidate) bool {
	if c.Kind == Either {
		return g.Suits(c.sides[0]) && g.Suits(c.sides[1])
	}
	retyped := false
	for _, t := range c.Terms {
		own := g.Term(t)
		if own == nil || !slices.EqualFunc(own.guards, t.guards, func(a, b guard) bool { return a.of.Text == b.of.Text }) {
			return g.texts()[c.Text()]
		}
		retyped = retyped || own != t && !reflect.DeepEqual(own.Type, t.Type)
	}
	if _, isIn := c.Core.(ast.NodeTypeIn); retyped && isIn && c.Kind == Relation {
		// An entity is in itself, so "in" also serves where this grammar has == or contains.
		member, group := g.Term(c.Terms[0]).Type, g.Term(c.Terms[1]).Type
		if _, isEntity := member.(resolved.EntityType); isEntity && (sameScalar(member, group) || sameScalar(member, element(group))) {
			return true
		}
	}
	return !retyped || g.texts()[c.Text()]
}

// A memo computes each key's value once.
type memo[K comparable, V any] struct {
	mu     sync.Mutex
	values map[K]func() V
}

func (m *memo[K, V]) get(key K, compute func() V) V {
	m.mu.Lock()
	if m.values == nil {
		m.values = map[K]func() V{}
	}
	value, known := m.values[key]
	if !known {
		value = sync.OnceValue(compute)
		m.values[key] = value
	}
	m.mu.Unlock()
	return value()
}
