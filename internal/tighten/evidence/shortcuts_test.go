package evidence

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

const somePrincipals, someResources = 70, 30

var someShape = schema.Shape{Principal: "P", Action: types.NewEntityUID("Action", "a"), Resource: "R"}

// someUniverse gives most entities a number n from 0 to 7.
func someUniverse(t *testing.T, random *rand.Rand) *grants.Universe {
	t.Helper()
	var entities []types.Entity
	for i := range somePrincipals + someResources {
		e := types.Entity{UID: types.NewEntityUID("P", types.String(fmt.Sprint(i)))}
		if i >= somePrincipals {
			e.UID.Type = "R"
		}
		if random.IntN(200) > 0 {
			e.Attributes = types.NewRecord(types.RecordMap{"n": types.Long(random.IntN(8))})
		}
		entities = append(entities, e)
	}
	listed, err := store.New(entities, nil)
	if err != nil {
		t.Fatal(err)
	}
	return grants.New(nil, listed, grants.Options{})
}

// someSheet has uses that meet a test, but for a random share of them.
func someSheet(random *rand.Rand, test *grants.Test) *Sheet {
	seen, density, misuse := grants.NewBits(somePrincipals), math.Pow(random.Float64(), 3), float64(random.IntN(4))/8
	for p := range int32(somePrincipals) {
		if random.IntN(5) > 0 {
			seen.Set(p)
		}
	}
	rows := make([]Row, someResources)
	for r := range rows {
		row := Row{Resource: int32(r), Weight: float64(1 + r/20), Seen: random.IntN(5) > 0, Grants: grants.NewBits(somePrincipals)}
		for p := range int32(somePrincipals) {
			if random.Float64() > density {
				continue
			}
			row.Grants.Set(p)
			meets := test.At(grants.Point{Principal: p, Resource: row.Resource}) == grants.Yes
			if row.Seen && seen.Has(p) && random.IntN(3) == 0 && (meets || random.Float64() < misuse) {
				row.Uses = append(row.Uses, Use{p, 1 + random.Float64()})
			}
		}
		rows[r] = row
	}
	return NewSheet(rows, seen, make([]int32, somePrincipals))
}

func TestShortcutsChangeNoEvidence(t *testing.T) {
	own, other := ast.Principal().Access("n"), ast.Resource().Access("n")
	conditions := []ast.Node{
		own.NotEqual(ast.Long(3)), own.LessThan(ast.Long(4)), other.NotEqual(ast.Long(3)), other.LessThan(ast.Long(9)),
		own.NotEqual(other), own.Equal(other), own.LessThan(other), own.NotEqual(other).And(other.NotEqual(ast.Long(0))),
	}
	var refuted, supported int
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 0))
		u, condition := someUniverse(t, random), conditions[seed%uint64(len(conditions))]
		test := u.Compile(someShape, condition.AsIsNode())
		var cuts []Cut
		for range 1 + random.IntN(2) {
			cuts = append(cuts, Cut{
				Sheet: someSheet(random, test), Test: test,
				PrincipalUnit: u.Column(someShape, ast.Principal().AsIsNode()), ResourceUnit: u.Column(someShape, ast.Resource().AsIsNode()),
			})
		}
		want := Weigh(cuts, math.Inf(-1))
		if Refuted(cuts) {
			if refuted++; want.Bits != 0 {
				t.Errorf("seed %d: refuted, yet has %g bits", seed, want.Bits)
			}
		} else if want.Bits > 0 {
			supported++
			if got := Weigh(cuts, want.Bits*0.999); got != want {
				t.Errorf("seed %d: %+v above a floor, %+v without", seed, got, want)
			}
		}
		// A conjunct that is always true makes any test go row by row, and principal by principal.
		for i := range cuts {
			cuts[i].Test = u.Compile(someShape, condition.And(ast.Principal().NotEqual(ast.Resource())).AsIsNode())
		}
		if got := Weigh(cuts, 0); got.Removes != want.Removes || math.Abs(got.Bits-want.Bits) > 1e-6 {
			t.Errorf("seed %d: %+v the long way, %+v the short", seed, got, want)
		}
	}
	if min(refuted, supported) < 50 {
		t.Errorf("too tame: %d refuted and %d supported", refuted, supported)
	}
}
