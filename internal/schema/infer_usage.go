package schema

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// A usage reads from one policy what its author takes each attribute to be.
type usage struct {
	*inference
	policy *ast.Policy
}

// observeNames declares the actions and entity types that a policy names.
func (in *inference) observeNames(p *ast.Policy) {
	named := slices.Concat(scopeEntities(p.Principal), scopeEntities(p.Resource))
	for _, uid := range scopeEntities(p.Action) {
		in.action(uid)
	}
	for _, s := range sides {
		if t, ok := scopeType(s.scope(p)); ok {
			in.mentioned[t] = true
		}
	}
	inspect(p, func(n ast.IsNode) {
		switch n := n.(type) {
		case ast.NodeValue:
			named = append(named, literalEntities(n)...)
		case ast.NodeTypeIs:
			in.mentioned[n.EntityType] = true
		case ast.NodeTypeIsIn:
			in.mentioned[n.EntityType] = true
		}
	})
	for _, uid := range named {
		if IsAction(uid.Type) {
			in.action(uid)
		} else {
			in.mentioned[uid.Type] = true
		}
	}
}

func (in *inference) observeUsage(p *ast.Policy) {
	in.observeNames(p)
	inspect(p, usage{in, p}.observe)
}

func (u usage) observe(n ast.IsNode) {
	switch n := n.(type) {
	case ast.NodeTypeAccess:
		u.observeAttribute(n.StrOpNode)
	case ast.NodeTypeHas:
		u.observeAttribute(n.StrOpNode)
		for _, g := range u.guesses(ast.NodeTypeAccess(n)) {
			g.tested = true
		}
	case ast.NodeTypeIn:
		u.asEntity(n.Left, n.Right)
	case ast.NodeTypeIs:
		u.asEntity(n.Left)
	case ast.NodeTypeIsIn:
		u.asEntity(n.Left, n.Entity)
	case ast.NodeTypeHasTag:
		u.asEntity(n.Left)
	case ast.NodeTypeGetTag:
		u.asEntity(n.Left)
	case ast.NodeTypeEquals:
		u.observeComparison(n.BinaryNode)
	case ast.NodeTypeNotEquals:
		u.observeComparison(n.BinaryNode)
	case ast.NodeTypeContains:
		u.observeComparison(n.BinaryNode)
	case ast.NodeTypeContainsAll:
		u.observeComparison(n.BinaryNode)
	case ast.NodeTypeContainsAny:
		u.observeComparison(n.BinaryNode)
	case ast.NodeTypeLessThan:
		u.asExtension(n.Left, n.Right)
	case ast.NodeTypeLessThanOrEqual:
		u.asExtension(n.Left, n.Right)
	case ast.NodeTypeGreaterThan:
		u.asExtension(n.Left, n.Right)
	case ast.NodeTypeGreaterThanOrEqual:
		u.asExtension(n.Left, n.Right)
	case ast.NodeTypeExtensionCall:
		if constructed(string(n.Name)) == "" {
			u.asExtension(n.Args...)
		}
	}
}

func (u usage) observeAttribute(n ast.StrOpNode) {
	for _, g := range u.guesses(n.Arg) {
		if !g.implicitReference() {
			continue
		}
		ofEntity := len(fieldsOf(u.entityGuesses(g.targets), n.Value)) > 0
		switch ofRecord := g.fields[n.Value] != nil; {
		case ofRecord && !ofEntity:
			g.usedAsRecord = true
		case ofEntity && !ofRecord:
			u.readsReferences = true
		}
	}
}

func (u usage) observeComparison(n ast.BinaryNode) {
	for _, pair := range [][2]ast.IsNode{{n.Left, n.Right}, {n.Right, n.Left}} {
		if u.isEntity(pair[1]) {
			u.asEntity(pair[0])
		}
		if call, ok := pair[1].(ast.NodeTypeExtensionCall); ok && constructed(string(call.Name)) != "" {
			u.asExtension(pair[0])
		}
	}
}

func (u usage) isEntity(n ast.IsNode) bool {
	return isVariable(n, "principal") || isVariable(n, "resource") || len(literalEntities(n)) > 0
}

func (u usage) asEntity(nodes ...ast.IsNode) {
	for _, g := range u.elements(nodes) {
		u.readsReferences = u.readsReferences || g.implicitReference()
	}
}

func (u usage) asExtension(nodes ...ast.IsNode) {
	for _, g := range u.elements(nodes) {
		g.usedAsExtension = true
	}
}

// elements returns the guesses for the nodes, and for a set those for its elements.
func (u usage) elements(nodes []ast.IsNode) (found []*guess) {
	for _, n := range nodes {
		for _, g := range u.guesses(n) {
			found = append(found, cmp.Or(g.element, g))
		}
	}
	return found
}

// guesses returns every place that an attribute chain can lead to.
func (u usage) guesses(n ast.IsNode) (found []*guess) {
	switch n := n.(type) {
	case ast.NodeTypeVariable:
		return u.variableGuesses(n.Name)
	case ast.NodeValue:
		for _, uid := range literalEntities(n) {
			found = u.entityGuesses(typeSet{uid.Type: true})
		}
	case ast.NodeTypeGetTag:
		return slices.Collect(maps.Values(u.tags))
	case ast.NodeTypeAccess:
		owners, targets := u.guesses(n.Arg), typeSet{}
		for _, g := range owners {
			maps.Copy(targets, g.targets)
		}
		return fieldsOf(append(owners, u.entityGuesses(targets)...), n.Value)
	}
	return found
}

func (u usage) variableGuesses(name types.String) (found []*guess) {
	for _, s := range sides {
		if s.variable != name {
			continue
		}
		if t, ok := scopeType(s.scope(u.policy)); ok {
			return u.entityGuesses(typeSet{t: true})
		}
		return slices.Collect(maps.Values(u.attributes))
	}
	if name == "context" {
		for _, action := range u.scopeActionUIDs(u.policy) {
			found = append(found, guessFor(u.contexts, action))
		}
	}
	return found
}

func (u usage) entityGuesses(of typeSet) (found []*guess) {
	for t := range of {
		if g := u.attributes[t]; g != nil {
			found = append(found, g)
		}
	}
	return found
}

func fieldsOf(owners []*guess, name types.String) (found []*guess) {
	for _, g := range owners {
		if field := g.fields[name]; field != nil {
			found = append(found, field)
		}
	}
	return found
}
