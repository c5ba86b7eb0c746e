package candidate

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// The oddity of relations, in bits. Of two that do the same, the plainer operator wins by a fraction.
const (
	perUnlikeNames = 1.0
	perWiderForm   = 0.125
	perFlagPair    = 3.0 // two Booleans that are equal
	perSameRoot    = 3.0
)

// mostRelatedSteps bounds the length of a relation's two chains together, beyond the depth of one.
const mostRelatedSteps = 1

// between relates the terms of two variables.
func (g *Generator) between(left, right []*Term) (candidates []*Candidate) {
	for _, a := range left {
		for _, b := range right {
			if a.steps+b.steps > g.options.Depth+mostRelatedSteps {
				break
			}
			for _, c := range g.relate(a, b) {
				if candidates = append(candidates, c); !c.Ordering {
					candidates = append(candidates, c.negated(perNegation))
				}
			}
		}
	}
	return slices.Concat(candidates, g.entries(left, right), g.entries(right, left))
}

// within equates terms of one variable, where their names or their entity type suggest it.
func (g *Generator) within(terms []*Term) (candidates []*Candidate) {
	for i, a := range terms {
		for _, b := range terms[i+1:] {
			if a.steps+b.steps > g.options.Depth {
				break
			}
			_, isEntity := a.Type.(resolved.EntityType)
			if a.Parent != nil && equatable(a, b) && (isEntity || a.Name == b.Name) {
				c := newCandidate(Relation, a.node.Equal(b.node), perSameRoot, a, b)
				c.unit = terms[0]
				candidates = append(candidates, c, c.negated(perNegation))
			}
		}
	}
	return candidates
}

func equatable(a, b *Term) bool { return sameScalar(a.Type, b.Type) && a.meets(b) }

func sameScalar(a, b resolved.IsType) bool {
	switch a.(type) {
	case nil, resolved.RecordType, resolved.SetType:
		return false
	default:
		return a == b
	}
}

func element(t resolved.IsType) resolved.IsType {
	set, _ := t.(resolved.SetType)
	return set.Element
}

func (g *Generator) relate(a, b *Term) (candidates []*Candidate) {
	oddity := 0.0
	_, aIsEntity := a.Type.(resolved.EntityType)
	_, bIsEntity := b.Type.(resolved.EntityType)
	if !aIsEntity && !bIsEntity && !Alike(Words(a.Name), Words(b.Name)) {
		oddity = perUnlikeNames
	}
	add := func(core ast.Node, more float64, first, second *Term) *Candidate {
		candidates = append(candidates, newCandidate(Relation, core, oddity+more, first, second))
		return candidates[len(candidates)-1]
	}
	_, isFlag := a.Type.(resolved.BoolType)
	switch {
	case isFlag && oddity == 0 && equatable(a, b):
		add(a.node.Equal(b.node), perFlagPair, a, b)
	case !isFlag && equatable(a, b):
		add(a.node.Equal(b.node), 0, a, b)
	case sameScalar(element(a.Type), element(b.Type)) && a.meets(b):
		add(a.node.ContainsAny(b.node), 0, a, b)
	}
	for _, pair := range [][2]*Term{{a, b}, {b, a}} {
		x, y := pair[0], pair[1]
		if sameScalar(element(x.Type), y.Type) && x.meets(y) {
			add(x.node.Contains(y.node), 0, x, y)
		}
		if sameScalar(element(x.Type), element(y.Type)) && x.meets(y) {
			add(x.node.ContainsAll(y.node), perWiderForm, x, y)
		}
		if g.canDescend(x.Type, y.Type) || g.canDescend(x.Type, element(y.Type)) {
			add(x.node.In(y.node), perWiderForm, x, y)
		}
	}
	if sameScalar(a.Type, b.Type) && a.drifts == b.drifts {
		for i, comparison := range comparisons(a.Type, a.node, b.node) {
			add(comparison, 1+float64(i/2), a, b).Ordering = true
		}
	}
	return candidates
}

// canDescend reports whether an entity of one type can have an ancestor of the other.
func (g *Generator) canDescend(child, ancestor resolved.IsType) bool {
	from, ok := child.(resolved.EntityType)
	to, alsoOK := ancestor.(resolved.EntityType)
	if !ok || !alsoOK {
		return false
	}
	for _, parent := range g.schema.Entities[types.EntityType(from)].ParentTypes {
		if g.schema.CanBeIn(parent, types.EntityType(to)) {
			return true
		}
	}
	return false
}

// The order of what comparisons returns.
const (
	atMost = iota
	atLeast
	below
	above
)

// comparisons returns <=, >=, < and > for a type that has an order.
func comparisons(t resolved.IsType, a, b ast.Node) []ast.Node {
	switch t {
	case resolved.LongType{}, resolved.ExtensionType("datetime"), resolved.ExtensionType("duration"):
		return []ast.Node{atMost: a.LessThanOrEqual(b), atLeast: a.GreaterThanOrEqual(b), below: a.LessThan(b), above: a.GreaterThan(b)}
	case resolved.ExtensionType("decimal"):
		return []ast.Node{a.DecimalLessThanOrEqual(b), a.DecimalGreaterThanOrEqual(b), a.DecimalLessThan(b), a.DecimalGreaterThan(b)}
	default:
		return nil
	}
}
