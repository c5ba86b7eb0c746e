package grants

import (
	"encoding/binary"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// A valueID numbers a Cedar value: two values are equal exactly when their numbers are.
type valueID int32

// failed stands for an evaluation error.
const failed valueID = 0

// A valueTable interns values.
type valueTable struct {
	values    []types.Value
	scalars   map[types.Value]valueID
	compounds map[string]valueID
	members   map[valueID][]valueID // of sets, sorted
}

func newValueTable() *valueTable {
	return &valueTable{
		values:    []types.Value{failed: nil},
		scalars:   map[types.Value]valueID{},
		compounds: map[string]valueID{},
		members:   map[valueID][]valueID{},
	}
}

func (t *valueTable) intern(v types.Value) valueID {
	switch v := v.(type) {
	case nil:
		return failed
	case types.Set:
		members := make([]valueID, 0, v.Len())
		for member := range v.All() {
			members = append(members, t.intern(member))
		}
		slices.Sort(members)
		id := internIn(t, t.compounds, compoundKey('s', members), v)
		t.members[id] = members
		return id
	case types.Record:
		fields := make([]valueID, 0, 2*v.Len())
		for _, name := range slices.Sorted(v.Keys()) {
			field, _ := v.Get(name)
			fields = append(fields, t.intern(name), t.intern(field))
		}
		return internIn(t, t.compounds, compoundKey('r', fields), v)
	default:
		return internIn(t, t.scalars, v, v)
	}
}

func internIn[K comparable](t *valueTable, ids map[K]valueID, key K, v types.Value) valueID {
	id, known := ids[key]
	if !known {
		id = valueID(len(t.values))
		ids[key] = id
		t.values = append(t.values, v)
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
