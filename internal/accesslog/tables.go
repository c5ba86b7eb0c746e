package accesslog

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// setContexts fills Contexts and renumbers the requests' own, converting each once per action.
func (l *Log) setContexts(convert func(action types.EntityUID, n int32) (record types.Record, known bool)) {
	var records catalogue[types.Record]
	action, numbers := int32(None), map[int32]int32{}
	for i := range l.Requests {
		q := &l.Requests[i]
		if q.Context == None {
			continue
		}
		if q.Action != action {
			action, numbers = q.Action, map[int32]int32{}
		}
		n, ok := numbers[q.Context]
		if !ok {
			n = None
			if record, known := convert(l.UIDs[action], q.Context); known {
				n = records.number(policy.FormatValue(record), func() types.Record { return record })
			}
			numbers[q.Context] = n
		}
		q.Context = n
	}
	var rank []int32
	l.Contexts, rank = records.sorted()
	for i := range l.Requests {
		if q := &l.Requests[i]; q.Context != None {
			q.Context = rank[q.Context]
		}
	}
}

// setEntities fills Entities from the lists that the requests refer to, and renumbers them.
func (l *Log) setEntities(lists [][]*types.Entity) {
	if l.Entities = nil; len(lists) == 0 {
		return
	}
	var entities catalogue[*types.Entity]
	numbers := map[*types.Entity]int32{}
	for _, list := range lists {
		for _, e := range list {
			if _, ok := numbers[e]; !ok {
				numbers[e] = entities.number(entityContent(e), func() *types.Entity { return e })
			}
		}
	}
	sorted, entityRank := entities.sorted()
	var overlays catalogue[types.EntityMap]
	overlayOf := map[int32]int32{None: None}
	for _, q := range l.Requests {
		if _, ok := overlayOf[q.Entities]; ok {
			continue
		}
		var ranks []int32
		for _, e := range lists[q.Entities] {
			ranks = append(ranks, entityRank[numbers[e]])
		}
		overlayOf[q.Entities] = numberOverlay(&overlays, ranks, sorted)
	}
	var rank []int32
	l.Entities, rank = overlays.sorted()
	for i := range l.Requests {
		q := &l.Requests[i]
		if q.Entities = overlayOf[q.Entities]; q.Entities != None {
			q.Entities = rank[q.Entities]
		}
	}
}

func numberOverlay(overlays *catalogue[types.EntityMap], ranks []int32, sorted []*types.Entity) int32 {
	if len(ranks) == 0 {
		return None
	}
	slices.Sort(ranks)
	var content []byte
	for _, rank := range slices.Compact(ranks) {
		content = binary.BigEndian.AppendUint32(content, uint32(rank))
	}
	return overlays.number(string(content), func() types.EntityMap {
		overlay := make(types.EntityMap, len(content)/4)
		for at := 0; at < len(content); at += 4 {
			e := sorted[binary.BigEndian.Uint32(content[at:])]
			overlay[e.UID] = *e
		}
		return overlay
	})
}

func entityContent(e *types.Entity) string {
	parts := []string{policy.FormatValue(e.UID), policy.FormatValue(e.Attributes), policy.FormatValue(e.Tags)}
	for _, parent := range slices.SortedFunc(e.Parents.All(), schema.CompareUIDs) {
		parts = append(parts, policy.FormatValue(parent))
	}
	return strings.Join(parts, " ")
}

// Observe adds the log's shapes, contexts and entities to what a schema is inferred from.
func (l *Log) Observe(o *schema.Observations) {
	if o.Contexts == nil {
		o.Contexts = map[types.EntityUID][]types.Record{}
	}
	var last schema.Shape
	shapes, contexts := map[schema.Shape]bool{}, map[[2]int32]bool{}
	for _, q := range l.Requests {
		action := l.UIDs[q.Action]
		if shape := (schema.Shape{Principal: l.UIDs[q.Principal].Type, Action: action, Resource: l.UIDs[q.Resource].Type}); shape != last {
			shapes[shape], last = true, shape
		}
		if key := [2]int32{q.Action, q.Context}; q.Context != None && !contexts[key] {
			contexts[key] = true
			o.Contexts[action] = append(o.Contexts[action], l.Contexts[q.Context])
		}
	}
	o.Shapes = append(o.Shapes, slices.SortedFunc(maps.Keys(shapes), schema.Shape.Compare)...)
	for _, overlay := range l.Entities {
		for _, uid := range slices.SortedFunc(maps.Keys(overlay), schema.CompareUIDs) {
			o.Entities = append(o.Entities, overlay[uid])
		}
	}
}

// Fit returns the log as it must be used with a schema and a store, either of which may be nil. Contexts and
// entities take the types of a schema that was inferred. Entities that records knew only in part, which a
// Log leaves out, are merged with those of the store. l itself does not change, and may be nil.
func (l *Log) Fit(s *schema.Schema, known *store.Store) *Log {
	if l == nil {
		return nil
	}
	if l.completed != nil && known != nil {
		l = l.completed(known)
	}
	if s == nil || !s.Inferred {
		return l
	}
	typed := l.clone()
	typed.setContexts(func(action types.EntityUID, n int32) (types.Record, bool) {
		return s.RetypeContext(action, l.Contexts[n]), true
	})
	lists := make([][]*types.Entity, len(l.Entities))
	for i, overlay := range l.Entities {
		for _, e := range overlay {
			lists[i] = append(lists[i], new(s.RetypeEntity(e)))
		}
	}
	typed.setEntities(lists)
	typed.mergeRequests()
	return typed
}
