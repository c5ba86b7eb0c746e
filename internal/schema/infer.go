package schema

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// Observations is what there is to infer a schema from, all of it read without one. Any part may be empty.
type Observations struct {
	// Entities may list an entity several times, as log records do.
	Entities []types.Entity
	// Shapes holds the kinds of request in the logs.
	Shapes []Shape
	// Contexts holds the logged contexts, by action.
	Contexts map[types.EntityUID][]types.Record
	Policies []*ast.Policy
}

type inference struct {
	attributes, tags map[types.EntityType]*guess
	contexts         map[types.EntityUID]*guess
	parents          map[types.EntityType]typeSet
	actions          map[types.EntityUID]*inferredAction
	verdict
}

type inferredAction struct {
	parents               []types.EntityUID
	principals, resources typeSet
	logged, group         bool
}

type typeSet map[types.EntityType]bool

func (s typeSet) sorted() []types.EntityType { return slices.Sorted(maps.Keys(s)) }

// Infer returns the schema that describes the observations. An attribute whose type is in doubt is left out and
// listed in Omitted. The policies can reveal that the application reads some values as entities or extension
// values, so pass the entities and contexts through RetypeEntity and RetypeContext afterwards.
func Infer(o Observations) *Schema {
	in := &inference{
		attributes: map[types.EntityType]*guess{},
		tags:       map[types.EntityType]*guess{},
		contexts:   map[types.EntityUID]*guess{},
		parents:    map[types.EntityType]typeSet{},
		actions:    map[types.EntityUID]*inferredAction{},
		verdict:    verdict{mentioned: typeSet{}},
	}
	for _, e := range o.Entities {
		in.observeEntity(e)
	}
	for _, shape := range o.Shapes {
		action := in.action(shape.Action)
		action.logged, action.principals[shape.Principal], action.resources[shape.Resource] = true, true, true
		in.mentioned[shape.Principal], in.mentioned[shape.Resource] = true, true
	}
	for action, contexts := range o.Contexts {
		in.action(action)
		for _, context := range contexts {
			guessFor(in.contexts, action).observeRecord(context)
		}
	}
	for _, p := range o.Policies {
		in.observeUsage(p)
	}
	in.completeShapes(o.Policies)
	return in.schema()
}

func (in *inference) action(uid types.EntityUID) *inferredAction {
	if in.actions[uid] == nil {
		in.actions[uid] = &inferredAction{principals: typeSet{}, resources: typeSet{}}
	}
	return in.actions[uid]
}

func (in *inference) observeEntity(e types.Entity) {
	if IsAction(e.UID.Type) {
		action := in.action(e.UID)
		for parent := range e.Parents.All() {
			in.action(parent).group = true
			action.parents = append(action.parents, parent)
		}
		return
	}
	in.mentioned[e.UID.Type] = true
	guessFor(in.attributes, e.UID.Type).observeRecord(e.Attributes)
	for tag := range e.Tags.Values() {
		guessFor(in.tags, e.UID.Type).observe(tag)
	}
	for parent := range e.Parents.All() {
		in.addParent(e.UID.Type, parent.Type)
	}
}

func (in *inference) addParent(child, parent types.EntityType) {
	if in.parents[child] == nil {
		in.parents[child] = typeSet{}
	}
	in.parents[child][parent], in.mentioned[parent] = true, true
}

// A reading says which values Retype converts under an inferred schema.
type reading struct {
	attributes map[types.EntityType]resolved.RecordType
	tags       map[types.EntityType]resolved.IsType
	contexts   map[types.EntityUID]resolved.RecordType
}

func (in *inference) schema() *Schema {
	r := &resolved.Schema{Entities: map[types.EntityType]resolved.Entity{}, Actions: map[types.EntityUID]resolved.Action{}}
	read := reading{
		attributes: map[types.EntityType]resolved.RecordType{},
		tags:       map[types.EntityType]resolved.IsType{},
		contexts:   map[types.EntityUID]resolved.RecordType{},
	}
	for _, t := range slices.Sorted(maps.Keys(in.attributes)) {
		entity := resolved.Entity{Shape: in.recordOf(in.attributes[t], string(t))}
		if tags := in.tags[t]; tags != nil {
			entity.Tags, _ = in.typeOf(tags, string(t)+" tags")
		}
		r.Entities[t] = entity
		read.attributes[t], read.tags[t] = in.recordReading(in.attributes[t]), in.reading(in.tags[t])
	}
	for _, uid := range slices.SortedFunc(maps.Keys(in.actions), CompareUIDs) {
		action, context := in.actions[uid], guessFor(in.contexts, uid)
		declared := resolved.Action{Entity: types.Entity{UID: uid, Parents: types.NewEntityUIDSet(action.parents...)}}
		if action.logged || !action.group {
			declared.AppliesTo = &resolved.AppliesTo{
				Principals: action.principals.sorted(),
				Resources:  action.resources.sorted(),
				Context:    in.recordOf(context, "context"),
			}
		}
		r.Actions[uid], read.contexts[uid] = declared, in.recordReading(context)
	}
	for t := range in.mentioned {
		if !IsAction(t) {
			entity := r.Entities[t]
			entity.Name, entity.ParentTypes = t, in.parents[t].sorted()
			r.Entities[t] = entity
		}
	}
	s := New(r)
	s.Inferred, s.reading = true, read
	slices.SortStableFunc(in.omitted, func(a, b Omission) int { return cmp.Compare(a.Attribute, b.Attribute) })
	s.Omitted = slices.Compact(in.omitted)
	return s
}
