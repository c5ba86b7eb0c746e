package grants

import (
	"encoding/binary"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/store"
)

// A valueID numbers a Cedar value: two values are equal exactly when their numbers are.
type valueID int32

// failed stands for an evaluation error.
const failed valueID = 0

// A valueTable interns values. The store's entities come first, in the store's order, so that what they hold
// is found without hashing.
type valueTable struct {
	store *store.Store
	// others holds the values that come after those.
	others    []types.Value
	scalars   map[types.Value]valueID
	compounds map[string]valueID
	members   map[valueID][]valueID // of sets, sorted
}

func newValueTable(entities *store.Store) *valueTable {
	return &valueTable{
		store:     entities,
		scalars:   map[types.Value]valueID{},
		compounds: map[string]valueID{},
		members:   map[valueID][]valueID{},
	}
}

// len is above every number given so far.
func (t *valueTable) len() int { return 1 + t.store.Len() + len(t.others) }

// stored returns the store's entity with a number, or nil.
func (t *valueTable) stored(id valueID) *types.Entity {
	if id == failed || int(id) > t.store.Len() {
		return nil
	}
	return t.store.At(int32(id) - 1)
}

func (t *valueTable) isEntity(id valueID) bool {
	if int(id) <= t.store.Len() {
		return id != failed
	}
	_, ok := t.others[int(id)-t.store.Len()-1].(types.EntityUID)
	return ok
}

func (t *valueTable) intern(value types.Value) valueID {
	switch v := value.(type) {
	case types.EntityUID:
		if number, ok := t.store.Number(v); ok {
			return valueID(number) + 1
		}
		return internIn(t, t.scalars, value, value)
	case nil:
		return failed
	case types.Set:
		members := make([]valueID, 0, v.Len())
		for member := range v.All() {
			members = append(members, t.intern(member))
		}
		slices.Sort(members)
		id := internIn(t, t.compounds, compoundKey('s', members), value)
		t.members[id] = members
		return id
	case types.Record:
		fields := make([]valueID, 0, 2*v.Len())
		for _, name := range slices.Sorted(v.Keys()) {
			field, _ := v.Get(name)
			fields = append(fields, t.intern(name), t.intern(field))
		}
		return internIn(t, t.compounds, compoundKey('r', fields), value)
	default:
		return internIn(t, t.scalars, value, value)
	}
}

func internIn[K comparable](t *valueTable, ids map[K]valueID, key K, v types.Value) valueID {
	id, known := ids[key]
	if !known {
		id = valueID(t.len())
		ids[key] = id
		t.others = append(t.others, v)
	}
	return id
}

func compoundKey[T ~int32](kind byte, parts []T) string {
	key := append(make([]byte, 0, 1+4*len(parts)), kind)
	for _, part := range parts {
		key = binary.LittleEndian.AppendUint32(key, uint32(part))
	}
	return string(key)
}
