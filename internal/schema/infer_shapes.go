package schema

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// A side is the principal's or the resource's half of a request.
type side struct {
	variable types.String
	scope    func(*ast.Policy) ast.IsScopeNode
	types    func(*inferredAction) typeSet
}

var sides = []side{
	{"principal", func(p *ast.Policy) ast.IsScopeNode { return p.Principal }, func(a *inferredAction) typeSet { return a.principals }},
	{"resource", func(p *ast.Policy) ast.IsScopeNode { return p.Resource }, func(a *inferredAction) typeSet { return a.resources }},
}

// completeShapes gives types to the actions and rules that the log does not show in use. Without them such
// a rule would seem to grant nothing.
func (in *inference) completeShapes(policies []*ast.Policy) {
	for _, s := range sides {
		known := in.addScopeTypes(s, policies)
		if len(known) == 0 {
			known = maps.Clone(in.mentioned)
		}
		for _, action := range in.actions {
			if !action.logged && len(s.types(action)) == 0 {
				maps.Copy(s.types(action), known)
			}
		}
		for _, p := range policies {
			if _, ok := scopeType(s.scope(p)); ok {
				continue
			}
			for _, action := range in.scopeActions(p) {
				if !action.logged {
					maps.Copy(s.types(action), known)
				}
			}
		}
		in.addMemberships(s, policies)
	}
}

// addScopeTypes adds the types that scopes name, and returns all the types known on this side.
func (in *inference) addScopeTypes(s side, policies []*ast.Policy) typeSet {
	known := typeSet{}
	var additions []func()
	for _, p := range policies {
		t, ok := scopeType(s.scope(p))
		if !ok {
			if group, ok := s.scope(p).(ast.ScopeTypeIn); ok {
				maps.Copy(known, in.memberTypes(group.Entity.Type))
			}
			continue
		}
		known[t] = true
		actions := in.scopeActions(p)
		inUse := slices.ContainsFunc(actions, func(a *inferredAction) bool { return s.types(a)[t] })
		for _, action := range actions {
			if !inUse || !action.logged {
				additions = append(additions, func() { s.types(action)[t] = true })
			}
		}
	}
	for _, add := range additions {
		add()
	}
	for _, action := range in.actions {
		maps.Copy(known, s.types(action))
	}
	return known
}

// memberTypes returns the types whose entities were seen below entities of type t.
func (in *inference) memberTypes(t types.EntityType) typeSet {
	members := typeSet{}
	for queue := []types.EntityType{t}; len(queue) > 0; queue = queue[1:] {
		for child, parents := range in.parents {
			if parents[queue[0]] && !members[child] {
				members[child] = true
				queue = append(queue, child)
			}
		}
	}
	return members
}

// addMemberships believes a rule's `principal in Group::"g"` where there are no principals to say otherwise.
func (in *inference) addMemberships(s side, policies []*ast.Policy) {
	for _, p := range policies {
		groups := scopeEntities(s.scope(p))
		if _, exact := s.scope(p).(ast.ScopeTypeEq); exact {
			groups = nil
		}
		inspect(p, func(n ast.IsNode) {
			if test, ok := n.(ast.NodeTypeIn); ok && isVariable(test.Left, s.variable) {
				groups = append(groups, literalEntities(test.Right)...)
			}
		})
		for _, action := range in.scopeActions(p) {
			for t := range s.types(action) {
				for _, group := range groups {
					if in.attributes[t] == nil && t != group.Type {
						in.addParent(t, group.Type)
					}
				}
			}
		}
	}
}

// scopeActions returns the actions that a rule's scope admits.
func (in *inference) scopeActions(p *ast.Policy) []*inferredAction {
	var admitted []*inferredAction
	for _, uid := range in.scopeActionUIDs(p) {
		admitted = append(admitted, in.actions[uid])
	}
	return admitted
}

func (in *inference) scopeActionUIDs(p *ast.Policy) []types.EntityUID {
	if _, all := p.Action.(ast.ScopeTypeAll); all {
		return slices.Collect(maps.Keys(in.actions))
	}
	admitted := slices.Clone(scopeEntities(p.Action))
	_, exact := p.Action.(ast.ScopeTypeEq)
	for next := 0; next < len(admitted); next++ {
		if !in.action(admitted[next]).group || exact {
			continue
		}
		for uid, action := range in.actions {
			if slices.Contains(action.parents, admitted[next]) && !slices.Contains(admitted, uid) {
				admitted = append(admitted, uid)
			}
		}
	}
	return admitted
}

func scopeType(scope ast.IsScopeNode) (types.EntityType, bool) {
	switch scope := scope.(type) {
	case ast.ScopeTypeEq:
		return scope.Entity.Type, true
	case ast.ScopeTypeIs:
		return scope.Type, true
	case ast.ScopeTypeIsIn:
		return scope.Type, true
	}
	return "", false
}

func scopeEntities(scope ast.IsScopeNode) []types.EntityUID {
	switch scope := scope.(type) {
	case ast.ScopeTypeEq:
		return []types.EntityUID{scope.Entity}
	case ast.ScopeTypeIn:
		return []types.EntityUID{scope.Entity}
	case ast.ScopeTypeIsIn:
		return []types.EntityUID{scope.Entity}
	case ast.ScopeTypeInSet:
		return scope.Entities
	}
	return nil
}

func literalEntities(n ast.IsNode) (uids []types.EntityUID) {
	switch n := n.(type) {
	case ast.NodeValue:
		if uid, ok := n.Value.(types.EntityUID); ok {
			uids = append(uids, uid)
		}
	case ast.NodeTypeSet:
		for _, element := range n.Elements {
			uids = append(uids, literalEntities(element)...)
		}
	}
	return uids
}

func isVariable(n ast.IsNode, name types.String) bool {
	variable, ok := n.(ast.NodeTypeVariable)
	return ok && variable.Name == name
}

func inspect(p *ast.Policy, visit func(ast.IsNode)) {
	for _, condition := range p.Conditions {
		ast.Inspect(ast.NewNode(condition.Body), func(n ast.IsNode) bool {
			visit(n)
			return true
		})
	}
}
