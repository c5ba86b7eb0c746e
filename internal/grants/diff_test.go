package grants_test

import (
	"context"
	"errors"
	"testing"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// diffVersions returns two policies over one store of 100 people and 1,000 rooms.
func diffVersions(t *testing.T, before, after string) (grants.Version, grants.Version) {
	t.Helper()
	s, err := schema.Parse("schema", []byte(`entity Person { floor: Long }; entity Room { floor: Long };
action enter appliesTo { principal: Person, resource: Room };`))
	if err != nil {
		t.Fatal(err)
	}
	var entities []types.Entity
	for entityType, count := range map[types.EntityType]int{"Person": 100, "Room": 1000} {
		for i := range count {
			entities = append(entities, types.Entity{
				UID:        types.NewEntityUID(entityType, types.String(types.Long(i).String())),
				Attributes: types.NewRecord(types.RecordMap{"floor": types.Long(i % 10)}),
			})
		}
	}
	st, storeErr := store.New(entities, s)
	first, firstErr := policy.Parse([]policy.Source{{Path: "before", Data: []byte(before)}}, nil)
	second, secondErr := policy.Parse([]policy.Source{{Path: "after", Data: []byte(after)}}, nil)
	if err := errors.Join(storeErr, firstErr, secondErr); err != nil {
		t.Fatal(err)
	}
	return grants.Version{Rules: first.Rules, Schema: s, Store: st}, grants.Version{Rules: second.Rules, Schema: s, Store: st}
}

func noContexts(types.EntityUID) []types.Record { return nil }

const ownFloor = `permit (principal, action, resource) when { principal.floor == resource.floor };`

func TestDiffSamplesPastItsBudgetAndSaysSo(t *testing.T) {
	before, after := diffVersions(t, ownFloor, `permit (principal, action, resource);`)
	for budget, exact := range map[int64]bool{0: true, 1000: false} {
		d, err := grants.Diff(t.Context(), before, after, grants.DiffOptions{Contexts: noContexts, Budget: budget})
		if err != nil {
			t.Fatal(err)
		}
		if g := d.Gained[0]; d.Exact != exact || g.Grants != 90_000 || g.Resources != 1000 || d.Lost != nil {
			t.Errorf("budget %d: %+v", budget, d)
		}
	}
}

func TestDiffSpendsItsBudgetWhereTheChangeIs(t *testing.T) {
	before, after := diffVersions(t, ownFloor, ownFloor+`permit (principal, action, resource == Room::"777");`)
	d, err := grants.Diff(t.Context(), before, after, grants.DiffOptions{Contexts: noContexts, Budget: 1000})
	if err != nil || !d.Exact || len(d.Gained) != 1 || d.Gained[0].Grants != 90 || d.Gained[0].Rule != after.Rules[1] {
		t.Errorf("%+v, %v", d, err)
	}
}

func TestDiffStopsWhenInterrupted(t *testing.T) {
	before, after := diffVersions(t, ownFloor, ``)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := grants.Diff(ctx, before, after, grants.DiffOptions{Contexts: noContexts}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
