package store

import "github.com/cedar-policy/cedar-go/types"

// A View is a store as one request sees it: under the entities that the request carried.
type View struct {
	overlay types.EntityMap
	store   *Store
}

// Under returns the store with the entities of an overlay, which may be nil, in place of its own.
func (s *Store) Under(overlay types.EntityMap) View { return View{overlay, s} }

// Get returns an entity.
func (v View) Get(uid types.EntityUID) (types.Entity, bool) {
	if entity, ok := v.overlay[uid]; ok {
		return entity, true
	}
	return v.store.Get(uid)
}

// Ancestors returns an entity's transitive ancestors, in no particular order.
func (v View) Ancestors(uid types.EntityUID) []types.EntityUID {
	if v.overlay == nil {
		return v.store.Ancestors(uid)
	}
	found, seen := []types.EntityUID{uid}, map[types.EntityUID]bool{uid: true}
	for i := 0; i < len(found); i++ {
		entity, _ := v.Get(found[i])
		for parent := range entity.Parents.All() {
			if !seen[parent] {
				seen[parent], found = true, append(found, parent)
			}
		}
	}
	return found[1:]
}
