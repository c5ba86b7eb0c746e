package lint

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var emptyActionGroup = Check{
	Name: "empty-action-group", Severity: diag.SeverityWarning, Needs: needsEntities, uses: []string{needsLogs},
	Summary: "An action group that no action is in",
	run: func(p *pass) {
		if p.declared != nil {
			return // The schema gives the groups their members.
		}
		groups, requested := p.groupsWithMembers(), p.requestedActions()
		p.inspect(func(r *policy.Rule, e *policy.Expr) {
			in, ok := e.Node.(ast.NodeTypeIn)
			if variable, _ := in.Left.(ast.NodeTypeVariable); !ok || variable.Name != "action" {
				return
			}
			group, ok := e.Args[1].Entity()
			if !ok || groups[group] || requested[group] {
				return
			}
			f := p.flag(r, e.Args[1].Span, "no entity has %s as a parent, so this matches only an action of that very name; "+
				"pass the actions with their groups among the entities, or write `==`", quoteValue(group))
			if p.Log == nil {
				f.lower(diag.SeverityNote) // It may be an ordinary action.
			}
		})
	},
}

// groupsWithMembers returns the entities that are some entity's parent.
func (p *pass) groupsWithMembers() map[types.EntityUID]bool {
	groups := map[types.EntityUID]bool{}
	add := func(entity types.Entity) {
		for parent := range entity.Parents.All() {
			groups[parent] = true
		}
	}
	for entity := range p.stored() {
		add(entity)
	}
	if p.Log != nil {
		for _, carried := range p.Log.Entities {
			for _, entity := range carried {
				add(entity)
			}
		}
	}
	return groups
}

func (p *pass) requestedActions() map[types.EntityUID]bool {
	requested := map[types.EntityUID]bool{}
	if p.Log != nil {
		for _, bucket := range p.numbered().Buckets(p.Log) {
			requested[bucket.Shape.Action] = true
		}
	}
	return requested
}
