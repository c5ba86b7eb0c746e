package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// sideBySide reads entities and logs at once. The first to fail stops the other, and its error is returned.
func (w *Workspace) sideBySide(ctx context.Context, entities, logs func(context.Context) error) error {
	// Looking for the entities first keeps the calls of Found in one order.
	if _, err := w.entitySources(); err != nil {
		return err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	run := func(read func(context.Context) error) {
		if err := read(ctx); err != nil {
			cancel(err)
		}
	}
	done := make(chan any, 1)
	go func() {
		defer func() { done <- recover() }()
		run(entities)
	}()
	run(logs)
	if cause := <-done; cause != nil {
		panic(cause) // on the caller's goroutine, where it can be reported
	}
	return context.Cause(ctx)
}

// newStore is store.New, with the source of the entities in its errors.
func (w *Workspace) newStore(entities []types.Entity, s *schema.Schema) (*store.Store, error) {
	built, err := store.New(entities, s)
	if e, ok := errors.AsType[*diag.Error](err); ok && e.File == "" {
		e.File = cmp.Or(listing(w.entityFiles), "the entities that log records carry")
	}
	return built, err
}

// carriedEntities returns each entity that records carry, as the latest of those that describe it has it.
func carriedEntities(log *accesslog.Log) []types.Entity {
	last := make([]int64, len(log.Entities))
	for _, r := range log.Requests {
		if r.Entities != accesslog.None {
			last[r.Entities] = max(last[r.Entities], r.Last)
		}
	}
	from := map[types.EntityUID]int{}
	for i, carried := range log.Entities {
		for uid, e := range carried {
			j, seen := from[uid]
			here, there := detail(e), detail(log.Entities[j][uid])
			if !seen || cmp.Or(min(here, 1)-min(there, 1), cmp.Compare(last[i], last[j]), here-there) > 0 {
				from[uid] = i
			}
		}
	}
	entities := make([]types.Entity, 0, len(from))
	for _, uid := range slices.SortedFunc(maps.Keys(from), schema.CompareUIDs) {
		entities = append(entities, log.Entities[from[uid]][uid])
	}
	return entities
}

// detail is 0 for an entity that a record only names, as it does the groups of its principal.
func detail(e types.Entity) int { return e.Attributes.Len() + e.Parents.Len() + e.Tags.Len() }

// inferSchema describes what was read without a schema. Any of the logs may be nil.
func (w *Workspace) inferSchema(rules *policy.Set, entities []types.Entity, logs ...*accesslog.Log) *schema.Schema {
	logs = slices.DeleteFunc(logs, func(log *accesslog.Log) bool { return log == nil })
	o := schema.Observations{Entities: slices.Clip(entities), Contexts: map[types.EntityUID][]types.Record{}}
	for _, rule := range rules.Rules {
		o.Policies = append(o.Policies, rule.AST)
	}
	for _, log := range logs {
		log.Observe(&o)
	}
	return schema.Infer(o)
}

// noteInferred says what it means for tightening that s was inferred.
func (w *Workspace) noteInferred(s *schema.Schema) {
	w.note("There is no schema, so types were inferred from the entities, the logs and the policies. With one, every change is also validated against it.")
	if len(s.Omitted) > 0 {
		var omitted []string
		for _, o := range s.Omitted {
			omitted = append(omitted, fmt.Sprintf("%s (%s)", o.Attribute, o.Reason))
		}
		w.note("No condition uses " + listing(omitted) + ".")
	}
}

// noteUnlinked names the templates whose links are kept elsewhere, if anywhere.
func (w *Workspace) noteUnlinked(set *policy.Set) {
	linked := map[*policy.Rule]bool{}
	for _, rule := range set.Rules {
		linked[rule.Template] = true
	}
	var names []string
	for _, template := range set.Templates {
		if !linked[template] {
			names = append(names, template.Name+" in "+template.File.Path)
		}
	}
	if names != nil {
		w.note("Templates without links were left alone: " + listing(names) + ". Requests that their links allow count as stale, unless the links setting names them.")
	}
}
