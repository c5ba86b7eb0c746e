package lint

import (
	"github.com/cedar-policy/cedar-go/types"
)

// existing returns the entities that the store or the log knows of, among them those named only as parents.
func (p *pass) existing() map[types.EntityUID]bool {
	if p.entities != nil {
		return p.entities
	}
	p.entities = map[types.EntityUID]bool{}
	add := func(entity types.Entity) {
		p.entities[entity.UID] = true
		for parent := range entity.Parents.All() {
			p.entities[parent] = true
		}
	}
	if p.Store != nil {
		for _, t := range p.Store.Types() {
			for _, uid := range p.Store.OfType(t) {
				entity, _ := p.Store.Get(uid)
				add(entity)
			}
		}
	}
	if p.Log != nil {
		for _, uid := range p.Log.UIDs {
			p.entities[uid] = true
		}
		for _, carried := range p.Log.Entities {
			for _, entity := range carried {
				add(entity)
			}
		}
	}
	return p.entities
}

func (p *pass) exists(uid types.EntityUID) bool { return p.existing()[uid] }
