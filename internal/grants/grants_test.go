package grants_test

import (
	"slices"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, schemaText, entitiesText []byte) (*schema.Schema, *store.Store) {
	t.Helper()
	s, err := schema.Parse("schema", schemaText)
	check(t, err)
	entities, err := store.Parse("entities", entitiesText, s)
	check(t, err)
	st, err := store.New(entities, s)
	check(t, err)
	return s, st
}

// eachRow calls visit with every row of a shape, and a function that gives the request of a principal in it.
func eachRow(u *grants.Universe, shape schema.Shape, visit func(row grants.Bits, at grants.Point, request func(int32) cedar.Request)) {
	principals, resources, contexts := u.Entities(shape.Principal), u.Entities(shape.Resource), u.Contexts(shape.Action)
	for r := range int32(resources.Listed) {
		for c := range int32(contexts.Listed) {
			visit(grants.AllBits(principals.Listed), grants.Point{Resource: r, Context: c}, func(p int32) cedar.Request {
				return cedar.Request{Principal: principals.UID(p), Action: shape.Action, Resource: resources.UID(r), Context: contexts.Record(c)}
			})
		}
	}
}

func TestPoliciesDecideAsCedarGoDoes(t *testing.T) {
	worlds := uint64(60)
	if testing.Short() {
		worlds = 15
	}
	decisions := map[bool]int{}
	for seed := range worlds {
		options := cedartest.Options{}
		if seed%10 == 0 {
			options.Principals, options.Resources = 140, 5 // rows of several words
		}
		w := cedartest.NewWith(seed, options)
		s, st := load(t, w.Schema, w.Entities)
		set, err := policy.Parse([]policy.Source{{Path: "policies", Data: w.Policies}}, nil)
		check(t, err)
		u := grants.New(s, st, grants.Options{Contexts: w.Contexts})
		for _, shape := range u.Shapes() {
			compiled := u.Policy(shape, set.Rules)
			eachRow(u, shape, func(row grants.Bits, at grants.Point, request func(int32) cedar.Request) {
				everyone := slices.Clone(row)
				if left := compiled.Narrow(row, at.Resource, at.Context); left != row.Any() {
					t.Fatalf("seed %d: Narrow says %v of a row with %d principals", seed, left, row.Count())
				}
				for at.Principal = range everyone.All() {
					want, single := w.Allows(w.PolicySet, request(at.Principal)), compiled.Allows(at)
					decisions[want]++
					if row.Has(at.Principal) != want || single != grants.Unknown && (single == grants.Yes) != want {
						t.Fatalf("seed %d: %v: cedar-go %v, row %v, single %v", seed, request(at.Principal), want, row.Has(at.Principal), single)
					}
				}
			})
		}
	}
	if decisions[true] == 0 || decisions[false] == 0 {
		t.Errorf("the worlds gave one decision only: %v", decisions)
	}
}

const (
	smallSchema = `entity Team in [Team]; entity Rank;
		entity User in [Team] { level?: Long, skills: Set<String>, boss?: User, rank: Rank } tags String;
		entity Job in [Team] { level: Long, needs: Set<String>, team: Team, crew: Set<User>, kind: String };
		action take appliesTo { principal: User, resource: Job, context: { level?: Long, by?: User } };`
	smallEntities = `[
		{"uid":{"type":"Team","id":"a"},"attrs":{},"parents":[{"type":"Team","id":"all"}]},
		{"uid":{"type":"User","id":"u1"},"attrs":{"level":1,"skills":["x"],"boss":{"type":"User","id":"u2"},"rank":{"type":"Rank","id":"r"}},"parents":[{"type":"Team","id":"a"}],"tags":{"k":"v"}},
		{"uid":{"type":"User","id":"u2"},"attrs":{"level":3,"skills":["x","y"],"boss":{"type":"User","id":"gone"},"rank":{"type":"Rank","id":"r"}},"parents":[]},
		{"uid":{"type":"User","id":"u3"},"attrs":{"skills":[],"rank":{"type":"Rank","id":"s"}},"parents":[]},
		{"uid":{"type":"Job","id":"j1"},"attrs":{"level":1,"needs":[],"team":{"type":"Team","id":"all"},"crew":[{"type":"User","id":"u2"}],"kind":"k"},"parents":[]},
		{"uid":{"type":"Job","id":"j2"},"attrs":{"level":2,"needs":["x","y"],"team":{"type":"Team","id":"b"},"crew":[],"kind":"z"},"parents":[{"type":"Team","id":"a"}]}]`
)

var (
	take       = types.NewEntityUID("Action", "take")
	smallShape = schema.Shape{Principal: "User", Action: take, Resource: "Job"}
)

func compile(t *testing.T, u *grants.Universe, text string) *grants.Test {
	t.Helper()
	n, err := policy.ParseExpression(text)
	check(t, err)
	return u.Compile(smallShape, n)
}

func TestEveryWayToRelateVariablesAgreesWithCedarGo(t *testing.T) {
	s, st := load(t, []byte(smallSchema), []byte(smallEntities))
	u := grants.New(s, st, grants.Options{Contexts: map[types.EntityUID][]types.Record{take: {
		{}, types.NewRecord(types.RecordMap{"level": types.Long(2), "by": types.NewEntityUID("User", "u1")}),
	}}})
	for _, text := range []string{
		"principal.level < resource.level", "principal.level <= resource.level", "resource.level < principal.level",
		"resource.level <= principal.level", "principal.level >= context.level", "context.level > resource.level",
		"principal.level < resource.kind", "principal.level + resource.level > 3", "principal.level == context.level",
		"principal.skills.containsAll(resource.needs)", "resource.needs.containsAll(principal.skills)",
		"principal.skills.containsAny(resource.needs)", "principal.skills.contains(resource.kind)",
		"principal in resource.team", "principal in resource.crew", "principal in resource.needs", "context.by in resource.team",
		"principal.boss in resource.crew", "resource in principal.boss", "principal is User in resource.team",
		"principal.hasTag(resource.kind)", `principal.getTag(resource.kind) == "v"`, "[principal, context.by].contains(principal.boss)",
		"[principal.level, 2, 3, resource.level].contains(1)", "[principal.level, 2, 3, 4].contains(1)", "[5, 2, 3, 4].contains(principal.level)",
		"principal.boss.level > 1 || resource.level == 1", "if principal.level > 1 then resource.level == 1 else context.level == 2",
		"(if resource.level == 1 then principal else context.by).level == 1", "{a: principal.level, b: resource.level}.a == 1", "principal.level",
		"principal.level <= 1", "resource.kind >= 1", `principal.boss == User::"u2"`, "principal.boss == principal", "principal.boss.rank == principal.rank",
		`principal.boss in Team::"all"`, `resource in [Team::"all"]`, `principal.level in Team::"a"`, `resource.needs.contains("x")`, `resource.kind.contains("k")`,
	} {
		for _, text := range []string{text, "!(" + text + ")"} {
			n, err := policy.ParseExpression(text)
			check(t, err)
			test := u.Compile(smallShape, n)
			eachRow(u, smallShape, func(row grants.Bits, at grants.Point, request func(int32) cedar.Request) {
				test.Narrow(row, at.Resource, at.Context)
				for at.Principal = range int32(3) {
					r := request(at.Principal)
					value, _ := eval.Eval(n, eval.Env{Entities: st, Principal: r.Principal, Action: take, Resource: r.Resource, Context: r.Context})
					want, single := value == types.True, test.At(at)
					if row.Has(at.Principal) != want || single != grants.Unknown && (single == grants.Yes) != want {
						t.Errorf("%s on %v: cedar-go %v, row %v, single %v", text, r, want, row.Has(at.Principal), single)
					}
				}
			})
		}
	}
}

func TestMissingDataIsUnknownAndCarriedEntitiesOverlayTheStore(t *testing.T) {
	s, st := load(t, []byte(smallSchema), []byte(smallEntities))
	u2 := types.NewEntityUID("User", "u2")
	log := &accesslog.Log{
		UIDs:     []types.EntityUID{take, types.NewEntityUID("Job", "j1"), types.NewEntityUID("User", "gone"), u2},
		Contexts: []types.Record{{}},
		Entities: []types.EntityMap{{u2: {
			UID: u2, Parents: types.NewEntityUIDSet(types.NewEntityUID("Team", "a")), Attributes: types.NewRecord(types.RecordMap{"level": types.Long(0)}),
		}}},
		Requests: []accesslog.Request{
			{Principal: 2, Resource: 1, Context: 0, Entities: accesslog.None},
			{Principal: 3, Resource: 1, Context: accesslog.None, Entities: accesslog.None},
			{Principal: 3, Resource: 1, Context: 0, Entities: 0},
		},
	}
	u := grants.New(s, st, grants.Options{Logs: []*accesslog.Log{log}})
	const no, yes, unknown = grants.No, grants.Yes, grants.Unknown
	for text, want := range map[string][]grants.Outcome{ // a deleted principal, no context, a carried principal
		"principal.level >= resource.level":                {unknown, yes, no},
		"principal in resource.team":                       {unknown, no, yes},
		`principal in Team::"all"`:                         {unknown, no, yes},
		"principal in resource.crew":                       {unknown, yes, yes},
		"resource.crew.contains(principal)":                {no, yes, yes},
		"context has level":                                {no, unknown, no},
		"context has level && resource.level == 7":         {no, no, no},
		"!(context has level && resource.level == 7)":      {yes, unknown, yes},
		"principal has boss && principal.boss has level":   {unknown, unknown, no},
		`User::"u2".level == 0`:                            {no, no, yes},
		`principal has rank && principal.rank in Rank::""`: {unknown, no, no},
	} {
		var got []grants.Outcome
		for _, point := range u.Buckets(log)[0].Points {
			got = append(got, compile(t, u, text).At(point))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", text, got, want)
		}
	}
}
