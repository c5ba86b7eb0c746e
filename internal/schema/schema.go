// Package schema reads Cedar schemas in either syntax, infers one where there is none, and decodes JSON values by their types.
package schema

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// A Schema is a resolved Cedar schema. It is immutable. Attributes, Tags and Context work on a nil Schema too.
type Schema struct {
	*resolved.Schema
	File string
	// Text is the file's decoded text.
	Text []byte
	// Inferred says that the schema describes the data seen, and that nobody declared it.
	Inferred bool
	// Omitted lists the attributes that an inferred schema leaves out, sorted.
	Omitted []Omission

	reading   reading
	shapes    []Shape
	ancestors map[types.EntityType]map[types.EntityType]bool
}

// A Shape is a kind of request.
type Shape struct {
	Principal types.EntityType
	Action    types.EntityUID
	Resource  types.EntityType
}

// Compare orders shapes by action, principal type and resource type.
func (s Shape) Compare(other Shape) int {
	return cmp.Or(CompareUIDs(s.Action, other.Action), cmp.Compare(s.Principal, other.Principal), cmp.Compare(s.Resource, other.Resource))
}

// CompareUIDs orders entities by type and then by id.
func CompareUIDs(a, b types.EntityUID) int {
	if a.Type != b.Type {
		return cmp.Compare(a.Type, b.Type)
	}
	return cmp.Compare(a.ID, b.ID)
}

// IsAction reports whether t is the type of some namespace's actions.
func IsAction(t types.EntityType) bool {
	return t == "Action" || strings.HasSuffix(string(t), "::Action")
}

// New indexes a resolved schema.
func New(r *resolved.Schema) *Schema {
	s := &Schema{Schema: r, ancestors: map[types.EntityType]map[types.EntityType]bool{}}
	parents := map[types.EntityType][]types.EntityType{}
	for name, entity := range r.Entities {
		parents[name] = entity.ParentTypes
	}
	for uid, action := range r.Actions {
		for parent := range action.Entity.Parents.All() {
			parents[uid.Type] = append(parents[uid.Type], parent.Type)
		}
		if action.AppliesTo == nil {
			continue
		}
		for _, principal := range action.AppliesTo.Principals {
			for _, resource := range action.AppliesTo.Resources {
				s.shapes = append(s.shapes, Shape{principal, uid, resource})
			}
		}
	}
	slices.SortFunc(s.shapes, Shape.Compare)
	s.shapes = slices.Clip(slices.Compact(s.shapes))
	for child := range parents {
		reached := map[types.EntityType]bool{}
		for queue := slices.Clone(parents[child]); len(queue) > 0; queue = queue[1:] {
			if !reached[queue[0]] {
				reached[queue[0]] = true
				queue = append(queue, parents[queue[0]]...)
			}
		}
		s.ancestors[child] = reached
	}
	return s
}

// Shapes returns every kind of request that the schema allows, sorted. The caller must not change the slice.
func (s *Schema) Shapes() []Shape { return s.shapes }

// Attributes returns the attributes of an entity type.
func (s *Schema) Attributes(t types.EntityType) resolved.RecordType {
	if s == nil {
		return nil
	}
	return s.Entities[t].Shape
}

// Tags returns the type of an entity type's tags, or nil if it has none.
func (s *Schema) Tags(t types.EntityType) resolved.IsType {
	if s == nil {
		return nil
	}
	return s.Entities[t].Tags
}

// Context returns the attributes of an action's context.
func (s *Schema) Context(action types.EntityUID) resolved.RecordType {
	if s == nil || s.Actions[action].AppliesTo == nil {
		return nil
	}
	return s.Actions[action].AppliesTo.Context
}

// CanBeIn reports whether `child in ancestor` can hold for entities of these types.
func (s *Schema) CanBeIn(child, ancestor types.EntityType) bool {
	return child == ancestor || s.ancestors[child][ancestor]
}

// Declared returns the entities that the schema itself defines, sorted: actions and the members of enumerations.
func (s *Schema) Declared() []types.Entity {
	var entities []types.Entity
	for uid, action := range s.Actions {
		entities = append(entities, types.Entity{UID: uid, Parents: action.Entity.Parents})
	}
	for enum := range maps.Values(s.Enums) {
		for _, uid := range enum.Values {
			entities = append(entities, types.Entity{UID: uid})
		}
	}
	slices.SortFunc(entities, func(a, b types.Entity) int { return CompareUIDs(a.UID, b.UID) })
	return entities
}
