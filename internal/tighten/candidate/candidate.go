// Package candidate lists the type-safe conditions that could be added to a rule.
package candidate

import (
	"cmp"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// A Kind is a family of conditions.
type Kind int

// The kinds.
const (
	// Relation compares two terms.
	Relation Kind = iota
	// Flag is a Boolean term, or a test that an attribute or a tag is there.
	Flag
	// Constant compares a term with a value, a group or a short list.
	Constant
	// Bound limits a number, an address or the start of a string.
	Bound
	// Either is a Relation or some other candidate.
	Either
	// Scope names the actions or types that stay.
	Scope
)

// A Candidate is a condition, with the guards that it needs.
type Candidate struct {
	Kind Kind
	// Terms holds what it reads: two terms or more for a Relation, those of both sides for an Either, none for a Scope, else one.
	Terms []*Term
	// Node is the whole condition and Core the test without guards.
	Node, Core ast.IsNode
	// Negated says that it asks for the lack of something.
	Negated bool
	// Ordering says that it compares by size.
	Ordering bool
	// Oddity is how much less likely an author is to write it than the plainest condition, in bits.
	Oddity float64

	unit *Term
	// compound says that it may read a variable in several ways.
	compound bool
	sides    []*Candidate
	text     func() string
}

// Text returns the condition as Cedar.
func (c *Candidate) Text() string { return c.text() }

// Reads reports whether the condition reads a variable.
func (c *Candidate) Reads(root Root) bool {
	return slices.ContainsFunc(c.Terms, func(t *Term) bool { return t.Root == root })
}

// ReadsOnly reports whether the condition reads one variable and no other.
func (c *Candidate) ReadsOnly(root Root) bool {
	return c.Reads(root) && !slices.ContainsFunc(c.Terms, func(t *Term) bool { return t.Root != root })
}

// UnitOf returns the term whose distinct values are a variable's independent units, or nil if it is not
// read in one way.
func (c *Candidate) UnitOf(root Root) *Term {
	if c.compound {
		return nil
	}
	if c.ReadsOnly(root) {
		return c.unit
	}
	if i := slices.IndexFunc(c.Terms, func(t *Term) bool { return t.Root == root }); i >= 0 {
		return c.Terms[i].Owner()
	}
	return nil
}

// What makes a condition less likely to be the one that its author meant, in bits.
const (
	perHop      = 1.5 // an entity between the variable and the value
	perOptional = 0.25
	perNegation = 3.0
)

func newCandidate(kind Kind, core ast.Node, oddity float64, terms ...*Term) *Candidate {
	var guards []guard
	for _, t := range terms {
		oddity += perHop * float64(t.hops)
		for _, g := range t.guards {
			if !slices.ContainsFunc(guards, func(have guard) bool { return have.of == g.of }) {
				guards = append(guards, g)
			}
		}
	}
	c := &Candidate{Kind: kind, Terms: terms, Core: core.AsIsNode(), Oddity: oddity + perOptional*float64(len(guards))}
	if len(terms) > 0 {
		c.unit = terms[0].Owner()
	}
	return c.with(guarded(guards, core))
}

func guarded(guards []guard, core ast.Node) ast.Node {
	if len(guards) == 0 {
		return core
	}
	all := guards[0].node
	for _, g := range guards[1:] {
		all = all.And(g.node)
	}
	return all.And(core)
}

func (c *Candidate) with(node ast.Node) *Candidate {
	c.Node = node.AsIsNode()
	c.text = sync.OnceValue(func() string { return policy.Format(c.Node) })
	return c
}

// negated returns the opposite, which also holds where an optional term is absent.
func (c *Candidate) negated(oddity float64) *Candidate {
	opposite := *c
	opposite.Negated, opposite.Oddity = true, c.Oddity+oddity
	if equals, ok := c.Node.(ast.NodeTypeEquals); ok {
		return opposite.with(ast.NewNode(ast.NodeTypeNotEquals(equals)))
	}
	return opposite.with(ast.Not(ast.NewNode(c.Node)))
}

// NewScope returns a condition on the action or on the type of a variable.
func NewScope(node ast.Node, oddity float64) *Candidate { return newCandidate(Scope, node, oddity) }

// NewEither returns the condition that one of two holds. Their order does not depend on the log, so that its
// id stays the same from run to run.
func NewEither(a, b *Candidate) *Candidate {
	if cmp.Or(len(a.Text())-len(b.Text()), cmp.Compare(a.Text(), b.Text())) > 0 {
		a, b = b, a
	}
	node := ast.NewNode(a.Node).Or(ast.NewNode(b.Node))
	c := &Candidate{Kind: Either, Terms: slices.Concat(a.Terms, b.Terms), Core: node.AsIsNode(), Oddity: a.Oddity + b.Oddity, compound: true, sides: []*Candidate{a, b}}
	return c.with(node)
}
