// Package store reads entities and answers questions about them and their hierarchy.
package store

import (
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A Store holds entities, among them the schema's actions and the members of its enumerations. It is immutable
// and safe for concurrent readers. Callers must not change the slices that it returns.
type Store struct {
	entities []types.Entity
	index    map[types.EntityUID]int32
	types    []types.EntityType
	byType   map[types.EntityType][]types.EntityUID
	// ancestors is filled on demand: all closures of a deep hierarchy together are quadratic in size.
	ancestors []atomic.Pointer[[]types.EntityUID]
}

// New builds a store. An entity may be listed twice if both listings agree. s may be nil; if it was inferred,
// the entities take the types that it gives them.
func New(entities []types.Entity, s *schema.Schema) (*Store, error) {
	st := &Store{
		entities: make([]types.Entity, 0, len(entities)),
		index:    make(map[types.EntityUID]int32, len(entities)),
		byType:   map[types.EntityType][]types.EntityUID{},
	}
	for _, e := range entities {
		if s != nil && s.Inferred {
			e = s.RetypeEntity(e)
		}
		if listed := st.add(e); listed != nil && !listed.Equal(e) {
			return nil, &diag.Error{
				Problem: fmt.Sprintf("the entity %s is listed twice, with different contents", e.UID),
				Remedy:  "give cinch one export of the entities, not several taken at different times",
			}
		}
	}
	if s != nil {
		for _, e := range s.Declared() {
			// The schema has the last word on action groups.
			if listed := st.add(e); listed != nil && !s.Inferred {
				listed.Parents = e.Parents
			}
		}
	}
	st.types = slices.Sorted(maps.Keys(st.byType))
	for t, uids := range st.byType {
		slices.SortFunc(uids, schema.CompareUIDs)
		st.byType[t] = slices.Clip(uids)
	}
	st.ancestors = make([]atomic.Pointer[[]types.EntityUID], len(st.entities))
	if err := st.refuseCycles(); err != nil {
		return nil, err
	}
	return st, nil
}

// add stores e, unless there is such an entity already, which it then returns.
func (s *Store) add(e types.Entity) *types.Entity {
	if i, ok := s.index[e.UID]; ok {
		return &s.entities[i]
	}
	s.index[e.UID] = int32(len(s.entities))
	s.entities = append(s.entities, e)
	s.byType[e.UID.Type] = append(s.byType[e.UID.Type], e.UID)
	return nil
}

// Get returns an entity. It makes a Store a cedar EntityGetter.
func (s *Store) Get(uid types.EntityUID) (types.Entity, bool) {
	i, ok := s.index[uid]
	if !ok {
		return types.Entity{}, false
	}
	return s.entities[i], true
}

// Number returns the number of an entity, which is below Len and depends on the order of the input.
func (s *Store) Number(uid types.EntityUID) (int32, bool) {
	i, ok := s.index[uid]
	return i, ok
}

// At returns the entity with a number. Callers must not change it.
func (s *Store) At(number int32) *types.Entity { return &s.entities[number] }

// Len returns the number of entities.
func (s *Store) Len() int { return len(s.entities) }

// Types returns the types that have entities, sorted.
func (s *Store) Types() []types.EntityType { return s.types }

// OfType returns the entities of one type, sorted.
func (s *Store) OfType(t types.EntityType) []types.EntityUID { return s.byType[t] }
