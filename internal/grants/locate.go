package grants

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A Point is a request of a known shape, as members of the shape's three domains.
type Point struct{ Principal, Resource, Context int32 }

// A Bucket holds a log's requests of one shape, allowed and denied, in the log's order.
type Bucket struct {
	Shape  schema.Shape
	Points []Point
	// Requests gives each point's index in the log.
	Requests []int32
}

// Buckets returns the requests of one of the universe's logs, in the order of their shapes.
func (u *Universe) Buckets(log *accesslog.Log) []Bucket { return u.buckets[log] }

func (u *Universe) locate(logs []*accesslog.Log) {
	// Listed members come first in a domain, so every log's contexts go in before anything else does.
	locators := make([]*locator, len(logs))
	for i, log := range logs {
		locators[i] = newLocator(u, log)
	}
	for _, l := range locators {
		u.buckets[l.log] = l.buckets()
	}
}

// A locator finds the points of one log.
type locator struct {
	universe *Universe
	log      *accesslog.Log
	// entities and domains are indexed as log.UIDs.
	entities []int32 // unlisted until first need, for one that the store lacks
	domains  []*Domain
	// contexts is keyed by action, then by context.
	contexts map[int32]map[int32]int32
	overlays []int32
	overlaid map[overlaidMember]int32
}

type overlaidMember struct {
	domain          *Domain
	member, overlay int32
}

func newLocator(u *Universe, log *accesslog.Log) *locator {
	l := &locator{
		universe: u, log: log,
		entities: make([]int32, len(log.UIDs)),
		domains:  make([]*Domain, len(log.UIDs)),
		contexts: map[int32]map[int32]int32{},
		overlaid: map[overlaidMember]int32{},
	}
	for _, carried := range log.Entities {
		l.overlays = append(l.overlays, u.addOverlay(carried))
	}
	l.findEntities()
	action, listed := int32(-1), map[int32]int32(nil)
	// listedFor holds one more than the last action that each context was listed for.
	listedFor := make([]int32, len(log.Contexts))
	for i := range log.Requests {
		r := &log.Requests[i]
		if r.Context == accesslog.None || listedFor[r.Context] == r.Action+1 {
			continue
		}
		listedFor[r.Context] = r.Action + 1
		if r.Action != action {
			if action, listed = r.Action, l.contexts[r.Action]; listed == nil {
				listed = map[int32]int32{}
				l.contexts[action] = listed
			}
		}
		if _, known := listed[r.Context]; !known {
			listed[r.Context] = u.listedContexts(log.UIDs[action]).list(log.Contexts[r.Context])
		}
	}
	return l
}

// findEntities relies on the log's entities being in the order of the domains, and is only slower if they are not.
func (l *locator) findEntities() {
	compare := func(m member, uid types.EntityUID) int {
		listed, _ := m.value.(types.EntityUID)
		return schema.CompareUIDs(listed, uid)
	}
	at := 0
	for ref, uid := range l.log.UIDs {
		d := l.universe.entityDomain(uid.Type)
		found := at < d.Listed && compare(d.members[at], uid) == 0
		if !found {
			at, found = slices.BinarySearchFunc(d.members[:d.Listed], uid, compare)
		}
		if l.domains[ref], l.entities[ref] = d, unlisted; found {
			l.entities[ref], at = int32(at), at+1
		}
	}
}

// addOverlay numbers a record's own entities. Those that only repeat the store are no overlay.
func (u *Universe) addOverlay(carried types.EntityMap) int32 {
	for uid, entity := range carried {
		if stored, ok := u.store.Get(uid); !ok || !stored.Equal(entity) {
			u.overlays = append(u.overlays, carried)
			return int32(len(u.overlays) - 1)
		}
	}
	return 0
}

func (l *locator) buckets() []Bucket {
	type key struct {
		principals, resources *Domain
		action                int32
	}
	keyOf := func(r *accesslog.Request) key { return key{l.domains[r.Principal], l.domains[r.Resource], r.Action} }
	var (
		buckets  []Bucket
		index    = map[key]int{}
		last     key
		bucket   *Bucket
		contexts *Domain
		listed   map[int32]int32
	)
	sizes := map[key]int{}
	for start, end := 0, 0; start < len(l.log.Requests); start = end {
		k := keyOf(&l.log.Requests[start])
		for end < len(l.log.Requests) && keyOf(&l.log.Requests[end]) == k {
			end++
		}
		sizes[k] += end - start
	}
	for i := range l.log.Requests {
		r := &l.log.Requests[i]
		point := Point{Principal: l.entity(r.Principal), Resource: l.entity(r.Resource)}
		k := keyOf(r)
		if k != last {
			shape := schema.Shape{Principal: l.log.UIDs[r.Principal].Type, Action: l.log.UIDs[r.Action], Resource: l.log.UIDs[r.Resource].Type}
			if _, known := index[k]; !known {
				index[k] = len(buckets)
				buckets = append(buckets, Bucket{Shape: shape, Points: make([]Point, 0, sizes[k]), Requests: make([]int32, 0, sizes[k])})
			}
			last, bucket = k, &buckets[index[k]]
			if l.contexts[r.Action] == nil {
				l.contexts[r.Action] = map[int32]int32{}
			}
			contexts, listed = l.universe.contextDomain(shape.Action), l.contexts[r.Action]
		}
		var known bool
		if point.Context, known = listed[r.Context]; !known {
			point.Context = contexts.add(member{value: types.Record{}, unknown: true, listed: unlisted})
			listed[r.Context] = point.Context
		}
		if r.Entities != accesslog.None && l.overlays[r.Entities] != 0 {
			overlay := l.overlays[r.Entities]
			point = Point{
				Principal: l.overlay(k.principals, point.Principal, overlay),
				Resource:  l.overlay(k.resources, point.Resource, overlay),
				Context:   l.overlay(contexts, point.Context, overlay),
			}
		}
		bucket.Points, bucket.Requests = append(bucket.Points, point), append(bucket.Requests, int32(i))
	}
	slices.SortFunc(buckets, func(a, b Bucket) int { return a.Shape.Compare(b.Shape) })
	return buckets
}

func (l *locator) entity(ref int32) int32 {
	if l.entities[ref] == unlisted {
		l.entities[ref] = l.domains[ref].add(member{value: l.log.UIDs[ref], listed: unlisted})
	}
	return l.entities[ref]
}

func (l *locator) overlay(d *Domain, i, overlay int32) int32 {
	key := overlaidMember{d, i, overlay}
	at, known := l.overlaid[key]
	if !known {
		m := d.members[i]
		m.overlay = overlay
		m.listed, _ = d.AsListed(i)
		at = d.add(m)
		l.overlaid[key] = at
	}
	return at
}
