package lint

import (
	"iter"

	"github.com/cedar-policy/cedar-go/types"
)

// existing returns the entities that the store or the log knows of, among them those that are only referred to.
func (p *pass) existing() map[types.EntityUID]bool {
	if p.entities != nil {
		return p.entities
	}
	p.entities = map[types.EntityUID]bool{}
	note := func(uid types.EntityUID) { p.entities[uid] = true }
	add := func(entity types.Entity) {
		note(entity.UID)
		for parent := range entity.Parents.All() {
			note(parent)
		}
		eachReference(entity.Attributes, note)
		eachReference(entity.Tags, note)
	}
	for entity := range p.stored() {
		add(entity)
	}
	if p.Log == nil {
		return p.entities
	}
	for _, uid := range p.Log.UIDs {
		note(uid)
	}
	for _, context := range p.Log.Contexts {
		eachReference(context, note)
	}
	for _, carried := range p.Log.Entities {
		for _, entity := range carried {
			add(entity)
		}
	}
	return p.entities
}

func (p *pass) exists(uid types.EntityUID) bool { return p.existing()[uid] }

// stored yields the store's entities in order.
func (p *pass) stored() iter.Seq[types.Entity] {
	return func(yield func(types.Entity) bool) {
		for _, t := range p.store.Types() {
			for _, uid := range p.store.OfType(t) {
				if entity, _ := p.store.Get(uid); !yield(entity) {
					return
				}
			}
		}
	}
}

func eachReference(v types.Value, visit func(types.EntityUID)) {
	switch v := v.(type) {
	case types.EntityUID:
		visit(v)
	case types.Set:
		for member := range v.All() {
			eachReference(member, visit)
		}
	case types.Record:
		for value := range v.Values() {
			eachReference(value, visit)
		}
	}
}
