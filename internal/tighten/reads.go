package tighten

import (
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// reads lists the data that expressions look at.
type reads struct {
	principal, resource, context bool
	// attributes holds paths, owners the entities or records that they are read from, and hierarchies the
	// entities whose ancestors are.
	attributes, owners, hierarchies map[string]bool
}

func readsOf(expressions ...ast.IsNode) reads {
	r := reads{attributes: map[string]bool{}, owners: map[string]bool{}, hierarchies: map[string]bool{}}
	read := func(owner ast.IsNode, path ast.Node) {
		r.owners[policy.Format(owner)], r.attributes[policy.Format(path.AsIsNode())] = true, true
	}
	for _, expression := range expressions {
		ast.Inspect(ast.NewNode(expression), func(n ast.IsNode) bool {
			switch n := n.(type) {
			case ast.NodeTypeVariable:
				r.principal = r.principal || n.Name == "principal"
				r.resource = r.resource || n.Name == "resource"
				r.context = r.context || n.Name == "context"
			case ast.NodeTypeAccess:
				read(n.Arg, ast.NewNode(n))
			case ast.NodeTypeHas:
				read(n.Arg, ast.NewNode(n.Arg).Access(n.Value))
			case ast.NodeTypeGetTag:
				read(n.Left, ast.NewNode(n))
			case ast.NodeTypeHasTag:
				read(n.Left, ast.NewNode(n.Left).GetTag(ast.NewNode(n.Right)))
			case ast.NodeTypeIn:
				r.hierarchies[policy.Format(n.Left)] = true
			case ast.NodeTypeIsIn:
				r.hierarchies[policy.Format(n.Left)] = true
			}
			return true
		})
	}
	delete(r.hierarchies, "action")
	delete(r.owners, "context")
	return r
}

// soleAttribute returns the path if all that is read is one chain from the principal or from the resource.
func (r reads) soleAttribute() string {
	var ends []string
	for path := range r.attributes {
		if !r.owners[path] {
			ends = append(ends, path)
		}
	}
	if len(ends) != 1 || r.context || r.principal == r.resource {
		return ""
	}
	return ends[0]
}

// beyond returns, sorted and in words, the data that is not among what is read already.
func (r reads) beyond(already reads) (data []string) {
	for path := range r.attributes {
		if !already.attributes[path] {
			data = append(data, path)
		}
	}
	for entity := range r.hierarchies {
		if !already.hierarchies[entity] {
			data = append(data, "the ancestors of "+entity)
		}
	}
	slices.Sort(data)
	return data
}

// entityBeyond returns an entity or hierarchy that is not among what is read already, or "".
func (r reads) entityBeyond(already reads) string {
	for _, owner := range slices.Sorted(maps.Keys(r.owners)) {
		if !already.owners[owner] {
			return "the attributes of " + owner
		}
	}
	for _, entity := range slices.Sorted(maps.Keys(r.hierarchies)) {
		if !already.hierarchies[entity] {
			return "the ancestors of " + entity
		}
	}
	return ""
}

// A vocabulary is what a policy's authors wrote. They tend to forget a test that they make elsewhere.
type vocabulary struct {
	tests, attributes map[string]bool
}

func newVocabulary(rules []*policy.Rule) vocabulary {
	v := vocabulary{tests: map[string]bool{}, attributes: map[string]bool{}}
	var add func(ast.IsNode)
	add = func(n ast.IsNode) {
		switch n.(type) {
		case ast.NodeTypeAnd, ast.NodeTypeOr, ast.NodeTypeNot, ast.NodeTypeIfThenElse:
			for _, operand := range policy.Operands(n) {
				add(operand)
			}
		case ast.NodeTypeHas, ast.NodeTypeHasTag:
		default:
			v.tests[policy.Format(n)] = true
			for path := range readsOf(n).attributes {
				v.attributes[path] = true
			}
		}
	}
	for _, r := range rules {
		for _, conjunct := range writtenConjuncts(r) {
			add(conjunct)
		}
	}
	return v
}

// What makes a condition more likely to be the one that its author meant, in bits.
var (
	forKnownTest       = 2.0
	forKnownAttributes = 1.0
	forHintInName      = 0.5
)

// familiarity returns the bits to take off a candidate's price on one rule.
func (v vocabulary) familiarity(c *candidate.Candidate, r *rule) (bits float64) {
	if len(c.Terms) == 0 {
		return 0
	}
	if v.tests[policy.Format(c.Core)] {
		bits += forKnownTest
	}
	if !slices.ContainsFunc(c.Terms, func(t *candidate.Term) bool { return t.Parent != nil && !v.attributes[t.Text] }) {
		bits += forKnownAttributes
	}
	if id, ok := r.Annotation("id"); ok {
		names := make([]string, len(c.Terms))
		for i, t := range c.Terms {
			names[i] = t.Name
		}
		if candidate.Alike(candidate.Words(id.Value), candidate.Words(strings.Join(names, " "))) {
			bits += forHintInName
		}
	}
	return bits
}
