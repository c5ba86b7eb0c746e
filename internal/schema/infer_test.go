package schema_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

func parsePolicies(text string) (policies []*ast.Policy) {
	for _, p := range testenv.Must(cedar.NewPolicyListFromBytes("f", []byte(text))) {
		policies = append(policies, (*ast.Policy)(p.AST()))
	}
	return policies
}

func record(text string) types.Record {
	r, _ := literal(text).(types.Record)
	return r
}

func entity(t types.EntityType, attributes string, parents ...types.EntityUID) types.Entity {
	return types.Entity{UID: types.NewEntityUID(t, "x"), Attributes: record(attributes), Parents: types.NewEntityUIDSet(parents...)}
}

var read = types.NewEntityUID("Action", "read")

func TestInferDescribesWhatItSees(t *testing.T) {
	s := schema.Infer(schema.Observations{
		Entities: []types.Entity{
			entity("User", `{age: 1, nick: "a", code: 1, pets: [], home: {town: "t"}, none: []}`, types.NewEntityUID("Team", "t")),
			entity("User", `{age: 2, nick: "b", code: "1", pets: [Pet::"p"], home: {}, boss: User::"x"}`),
		},
		Shapes:   []schema.Shape{{Principal: "User", Action: read, Resource: "Doc"}},
		Contexts: map[types.EntityUID][]types.Record{read: {record(`{mfa: true}`), record(`{}`)}},
		Policies: parsePolicies(`
			permit (principal, action == Action::"read", resource) when { principal has nick };
			permit (principal in Team::"t", action == Action::"feed", resource is Pet);
			permit (principal is Robot in Fleet::"f", action == Action::"read", resource);`),
	})
	const want = `Doc in [] {}
Fleet in [] {}
Pet in [] {}
Robot in [Fleet Team] {}
Team in [] {}
User in [Team] {age: Long, boss?: User, home: {town?: String}, nick?: String, pets: Set<Pet>}
Robot Action::"feed" Pet {}
User Action::"feed" Pet {}
Robot Action::"read" Doc {mfa?: Bool}
User Action::"read" Doc {mfa?: Bool}`
	if got := describe(s); got != want || !s.Inferred {
		t.Errorf("got\n%s", got)
	}
	if got := fmt.Sprint(s.Omitted); got != "[{User.code its values have several types} {User.none it is always an empty set}]" {
		t.Errorf("omitted %s", got)
	}
}

// A condition on a value that the application reads otherwise would deny everybody.
func TestInferReadsImplicitFormsOnlyAsThePoliciesDo(t *testing.T) {
	const plain = `{owner: {type: "User", id: "x"}, seenBy: [{type: "User", id: "x"}, {type: "Bot", id: "y"}], from: "10.0.0.1"}`
	const entities = `{owner: User::"x", seenBy: [User::"x", Bot::"y"], from: "10.0.0.1"}`
	for _, c := range []struct{ condition, types, value string }{
		{`true`, `{}`, plain},
		{`resource.owner.id == "x"`, `{owner: {id: String, type: String}}`, plain},
		{`resource.owner == principal`, `{owner: User}`, entities},
		{`resource.owner.age > 1`, `{owner: User}`, entities},
		{`principal in resource.seenBy`, `{owner: User}`, entities},
		{`resource.from like "10.*"`, `{}`, plain},
		{`resource.from.isLoopback()`, `{from: ipaddr}`, strings.Replace(plain, `"10.0.0.1"`, `ip("10.0.0.1")`, 1)},
	} {
		doc := entity("Doc", plain)
		s := schema.Infer(schema.Observations{
			Entities: []types.Entity{doc, entity("User", `{age: 1}`)},
			Policies: parsePolicies("permit (principal, action, resource) when {" + c.condition + "};"),
		})
		if got := describeType(s.Attributes("Doc")); got != c.types {
			t.Errorf("%s: inferred %s, want %s", c.condition, got, c.types)
		}
		if got := s.RetypeEntity(doc).Attributes; !got.Equal(literal(c.value)) {
			t.Errorf("%s: read %v, want %s", c.condition, got, c.value)
		}
	}
}

func TestInferRetypesContexts(t *testing.T) {
	context := record(`{net: {from: "10.0.0.1"}, now: "2026-01-01"}`)
	s := schema.Infer(schema.Observations{
		Contexts: map[types.EntityUID][]types.Record{read: {context}},
		Policies: parsePolicies(`permit (principal, action, resource)
			when { context.net.from.isInRange(ip("10.0.0.0/8")) && context.now < datetime("2027-01-01") };`),
	})
	if got := s.RetypeContext(read, context); !got.Equal(literal(`{net: {from: ip("10.0.0.1")}, now: datetime("2026-01-01")}`)) {
		t.Errorf("got %v", got)
	}
}

func TestDataFitsItsInferredSchemaInAnyOrder(t *testing.T) {
	for seed := range uint64(20) {
		w := cedartest.New(seed)
		o := schema.Observations{Entities: slices.Collect(maps.Values(w.Store)), Contexts: w.Contexts, Policies: parsePolicies(string(w.Policies))}
		for _, r := range w.Logged {
			o.Shapes = append(o.Shapes, schema.Shape{Principal: r.Principal.Type, Action: r.Action, Resource: r.Resource.Type})
		}
		s := schema.Infer(o)
		for _, e := range o.Entities {
			for _, problem := range s.CheckEntity(e) {
				if len(s.Omitted) == 0 || !strings.HasSuffix(problem, "which the schema does not declare") {
					t.Errorf("seed %d: %v %s", seed, e.UID, problem)
				}
			}
		}
		slices.Reverse(o.Entities)
		slices.Reverse(o.Shapes)
		slices.Reverse(o.Policies)
		if again := schema.Infer(o); describe(again) != describe(s) {
			t.Errorf("seed %d: the order matters:\n%s\n\n%s", seed, describe(s), describe(again))
		}
	}
}
