package accesslog

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/accesslog/memo"
	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// A carriedEntity is an entity as a record gave it.
type carriedEntity struct {
	types.Entity
	text string // canonical JSON
	// partial says that the record knew only some attributes or some ancestors.
	partial bool
}

// A carriedTable numbers the entities that records carry, and the lists that they come in.
type carriedTable struct {
	schema      *schema.Schema
	mutex       sync.Mutex
	entities    []carriedEntity
	numbers     map[string]int32
	lists       [][]int32 // each in the order of its entities' texts
	listNumbers map[string]int32
	anyPartial  bool
}

func newCarriedTable(s *schema.Schema) *carriedTable {
	return &carriedTable{schema: s, numbers: map[string]int32{}, listNumbers: map[string]int32{}}
}

// A carriedCache spares one worker from decoding an entity again.
type carriedCache struct {
	table   *carriedTable
	numbers memo.Table // by the log's own spelling
	list    []int32
	key     []byte
}

func (t *carriedTable) newCache() *carriedCache {
	return &carriedCache{table: t}
}

// number returns the number of a list of entities.
func (c *carriedCache) number(list rawjson.Value) (int32, *diag.Error) {
	c.list, c.key = c.list[:0], c.key[:0]
	for entity := range list.Children {
		key := memo.KeyOf(entity.Raw())
		n, ok := c.numbers.Get(key)
		if !ok {
			var err *diag.Error
			if n, err = c.table.intern(entity); err != nil {
				return None, err
			}
			c.numbers.Put(key, n)
		}
		c.list = append(c.list, n)
	}
	slices.Sort(c.list)
	c.list = slices.Compact(c.list)
	for _, n := range c.list {
		c.key = binary.LittleEndian.AppendUint32(c.key, uint32(n))
	}
	t := c.table
	t.mutex.Lock()
	defer t.mutex.Unlock()
	n, ok := t.listNumbers[string(c.key)]
	if !ok {
		slices.SortFunc(c.list, t.compare)
		n, t.lists = int32(len(t.lists)), append(t.lists, slices.Clone(c.list))
		t.listNumbers[string(c.key)] = n
	}
	return n, nil
}

func (t *carriedTable) compare(a, b int32) int {
	return strings.Compare(t.entities[a].text, t.entities[b].text)
}

func (t *carriedTable) intern(v rawjson.Value) (int32, *diag.Error) {
	decoded, err := store.Decode(v.Raw(), t.schema)
	if err != nil || len(decoded) != 1 {
		problem := "a record carries something that is not an entity"
		if err != nil {
			problem += ": " + err.Error()
		}
		return None, &diag.Error{Problem: problem, Remedy: "log entities in Cedar's JSON format, or leave them out"}
	}
	e := carriedEntity{Entity: decoded[0], text: string(v.AppendCanonical(nil)), partial: v.Get(format.PartialKey).Is("true")}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	n, ok := t.numbers[e.text]
	if !ok {
		n, t.entities = int32(len(t.entities)), append(t.entities, e)
		t.numbers[e.text] = n
		t.anyPartial = t.anyPartial || e.partial
	}
	return n, nil
}

// overlays returns each list as entities that can stand in for those of known, which may be nil.
func (t *carriedTable) overlays(known *store.Store) [][]*types.Entity {
	whole := make([]*types.Entity, len(t.entities))
	for n := range t.entities {
		if e := &t.entities[n]; e.partial {
			whole[n] = t.complete(e.Entity, known)
		} else {
			whole[n] = &e.Entity
		}
	}
	overlays := make([][]*types.Entity, len(t.lists))
	for i, list := range t.lists {
		for _, n := range list {
			if whole[n] != nil {
				overlays[i] = append(overlays[i], whole[n])
			}
		}
	}
	return overlays
}

// complete adds what a record knew about an entity to what the store knows. It returns nil if that is nothing
// new, and also if the rest is unknown: half an entity would make its other half look absent.
func (t *carriedTable) complete(part types.Entity, known *store.Store) *types.Entity {
	var base types.Entity
	stored := false
	if known != nil {
		base, stored = known.Get(part.UID)
	}
	if !stored {
		if t.isAllThereIs(part) {
			return &part
		}
		return nil
	}
	attributes, parents, ancestors := types.RecordMap{}, base.Parents.Slice(), known.Ancestors(part.UID)
	maps.Insert(attributes, base.Attributes.All())
	maps.Insert(attributes, part.Attributes.All())
	for parent := range part.Parents.All() {
		if !slices.Contains(ancestors, parent) {
			parents = append(parents, parent)
		}
	}
	merged := types.Entity{UID: part.UID, Parents: types.NewEntityUIDSet(parents...), Attributes: types.NewRecord(attributes), Tags: base.Tags}
	if merged.Equal(base) {
		return nil
	}
	return &merged
}

// isAllThereIs reports whether the schema allows an entity nothing beyond what a partial one has.
func (t *carriedTable) isAllThereIs(part types.Entity) bool {
	if t.schema == nil {
		return false
	}
	declared, ok := t.schema.Entities[part.UID.Type]
	for name := range declared.Shape {
		_, has := part.Attributes.Get(name)
		ok = ok && has
	}
	return ok && declared.Tags == nil && (len(declared.ParentTypes) == 0 || part.Parents.Len() > 0)
}
