package tighten

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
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
