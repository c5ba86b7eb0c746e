package lint

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

var unusedDeclaration = Check{
	Name: "unused-declaration", Severity: diag.SeverityNote, Needs: needsSchema, wholeSet: true,
	Summary: "An entity type or action that can play no part in a decision",
	run: func(p *pass) {
		used := p.usedTypes()
		for _, t := range slices.Sorted(maps.Keys(p.declarations.types)) {
			if !used[t] {
				p.flagType(t, "no action, attribute, parent or rule leads to the type %s, so it plays no part in any decision; use or remove it", quoteType(t))
			}
		}
		findIdleActions(p)
	},
}

// usedTypes returns the entity types that an action or a rule leads to.
func (p *pass) usedTypes() map[types.EntityType]bool {
	reach := reachable{p.declared, map[types.EntityType]bool{}}
	for _, shape := range p.declared.Shapes() {
		reach.entity(shape.Principal)
		reach.entity(shape.Resource)
		reach.value(p.declared.Context(shape.Action))
	}
	p.inspect(func(_ *policy.Rule, e *policy.Expr) {
		if t, ok := policy.NamedType(e.Node); ok {
			reach.entity(t)
		}
	})
	return reach.types
}

func findIdleActions(p *pass) {
	used := map[types.EntityUID]bool{}
	for _, action := range p.requestableActions() {
		used[action] = true
	}
	for _, action := range p.declared.Actions {
		for group := range action.Entity.Parents.All() {
			used[group] = true
		}
	}
	for _, action := range slices.SortedFunc(maps.Keys(p.declared.Actions), schema.CompareUIDs) {
		if !used[action] {
			p.flagAction(action, "%s applies to nothing and has no members, so no request has it; give it an `appliesTo` or members, or remove it", quoteValue(action))
		}
	}
}

// reachable collects the entity types that others lead to.
type reachable struct {
	schema *schema.Schema
	types  map[types.EntityType]bool
}

func (r reachable) entity(t types.EntityType) {
	if r.types[t] {
		return
	}
	r.types[t] = true
	for _, parent := range r.schema.Entities[t].ParentTypes {
		r.entity(parent)
	}
	r.value(r.schema.Attributes(t))
	r.value(r.schema.Tags(t))
}

func (r reachable) value(t resolved.IsType) {
	switch t := t.(type) {
	case resolved.EntityType:
		r.entity(types.EntityType(t))
	case resolved.SetType:
		r.value(t.Element)
	case resolved.RecordType:
		for _, attribute := range t {
			r.value(attribute.Type)
		}
	}
}
