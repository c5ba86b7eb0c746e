// Package grants evaluates Cedar expressions over whole entity stores and logs.
//
// It numbers the entities of each type and the contexts of each action. What an expression reads of one
// variable becomes a Column, which cedar-go computes once per distinct value. A Test joins columns, and
// answers either for one logged request or, from indexes, for a whole row of principals at once.
package grants

import (
	"maps"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// Options say what a Universe holds beside its store.
type Options struct {
	// Logs have their requests located, and their contexts listed. A nil log is passed over.
	Logs []*accesslog.Log
	// Contexts are listed for each action before the logged ones.
	Contexts map[types.EntityUID][]types.Record
	// Entities, if set, lists each type's entities in place of the store, so that two universes agree.
	Entities func(types.EntityType) []types.EntityUID
}

// A Universe numbers entities and contexts. It is safe for concurrent use.
type Universe struct {
	schema  *schema.Schema
	store   *store.Store
	options Options
	buckets map[*accesslog.Log][]Bucket
	// overlays holds the entities that records carried. The first is none.
	overlays []types.EntityMap

	mu       sync.Mutex
	values   *valueTable
	entities map[types.EntityType]*Domain
	contexts map[types.EntityUID]*Domain
	columns  map[columnKey]*Column
	leaves   map[columnKey]*leaf
	// codes is for the column that is being built: by value, one more than its code. Between columns it is all 0.
	codes []int32
}

// A Domain numbers what one variable can be: the entities of a type, or the contexts of an action.
type Domain struct {
	// Listed counts the first members, which rows cover. Those after them occur only in logged requests:
	// entities that the store lacks, the unknown context, and any member as a record's own entities show it.
	Listed  int
	members []member
}

type member struct {
	value   types.Value
	overlay int32
	unknown bool
	listed  int32
}

// Len counts all members.
func (d *Domain) Len() int { return len(d.members) }

// UID returns a member of a domain of entities.
func (d *Domain) UID(i int32) types.EntityUID {
	uid, _ := d.members[i].value.(types.EntityUID)
	return uid
}

// Record returns a member of a domain of contexts.
func (d *Domain) Record(i int32) types.Record {
	record, _ := d.members[i].value.(types.Record)
	return record
}

// AsListed returns the listed member that is the same entity or context as i, if there is one.
func (d *Domain) AsListed(i int32) (listed int32, ok bool) {
	if int(i) < d.Listed {
		return i, true
	}
	return d.members[i].listed, d.members[i].listed != unlisted
}

// Canonical is AsListed, with i itself for a member that is not listed.
func (d *Domain) Canonical(i int32) int32 {
	if listed, ok := d.AsListed(i); ok {
		return listed
	}
	return i
}

// Missing reports whether a member is an entity that neither the store nor its own request has.
func (u *Universe) Missing(d *Domain, i int32) bool {
	if int(i) < d.Listed {
		return false
	}
	_, ok := u.view(d.members[i].overlay).Get(d.UID(i))
	return !ok
}

const unlisted = -1

func (d *Domain) add(m member) int32 {
	d.members = append(d.members, m)
	return int32(len(d.members) - 1)
}

func (d *Domain) list(v types.Value) int32 {
	d.Listed++
	return d.add(member{value: v})
}

// New numbers the entities of a store and the requests of logs. The schema may be nil.
func New(s *schema.Schema, entities *store.Store, options Options) *Universe {
	if options.Entities == nil {
		options.Entities = entities.OfType
	}
	u := &Universe{
		schema: s, store: entities, options: options,
		buckets:  map[*accesslog.Log][]Bucket{},
		overlays: []types.EntityMap{nil},
		values:   newValueTable(entities),
		entities: map[types.EntityType]*Domain{},
		contexts: map[types.EntityUID]*Domain{},
		columns:  map[columnKey]*Column{},
		leaves:   map[columnKey]*leaf{},
	}
	u.locate(slices.DeleteFunc(slices.Clone(options.Logs), func(l *accesslog.Log) bool { return l == nil }))
	return u
}

// Entities returns the domain of an entity type.
func (u *Universe) Entities(t types.EntityType) *Domain {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.entityDomain(t)
}

// Contexts returns the domain of an action's contexts. Where none is known it lists the empty one.
func (u *Universe) Contexts(action types.EntityUID) *Domain {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.contextDomain(action)
}

// Shapes returns, in order, the shapes that the schema declares or a log holds.
func (u *Universe) Shapes() []schema.Shape {
	shapes := map[schema.Shape]bool{}
	if u.schema != nil {
		for _, shape := range u.schema.Shapes() {
			shapes[shape] = true
		}
	}
	for _, buckets := range u.buckets {
		for _, bucket := range buckets {
			shapes[bucket.Shape] = true
		}
	}
	return slices.SortedFunc(maps.Keys(shapes), schema.Shape.Compare)
}

func (u *Universe) entityDomain(t types.EntityType) *Domain {
	d := u.entities[t]
	if d == nil {
		uids := u.options.Entities(t)
		d = &Domain{members: make([]member, 0, len(uids))}
		for _, uid := range uids {
			d.list(uid)
		}
		u.entities[t] = d
	}
	return d
}

func (u *Universe) contextDomain(action types.EntityUID) *Domain {
	d := u.listedContexts(action)
	if d.Listed == 0 {
		d.list(types.Record{})
	}
	return d
}

// listedContexts is contextDomain for the time when logged contexts may still be added.
func (u *Universe) listedContexts(action types.EntityUID) *Domain {
	d := u.contexts[action]
	if d == nil {
		d = &Domain{}
		for _, context := range u.options.Contexts[action] {
			d.list(context)
		}
		u.contexts[action] = d
	}
	return d
}
