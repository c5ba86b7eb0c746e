package cedartest_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"

	"github.com/cedar-cinch/cinch/internal/cedartest"
)

func TestFilesAreValidAndAgreeWithTheValues(t *testing.T) {
	for seed := range uint64(30) {
		w := cedartest.New(seed)
		if seed%2 == 1 {
			w = w.Edited(seed)
		}
		var parsed schema.Schema
		check(t, seed, parsed.UnmarshalCedar(w.Schema))
		resolved, err := parsed.Resolve()
		check(t, seed, err)
		validator := validate.New(resolved)

		var entities types.EntityMap
		check(t, seed, json.Unmarshal(w.Entities, &entities))
		check(t, seed, validator.Entities(entities))
		policies, err := cedartest.Parse(w.Policies)
		check(t, seed, err)
		for id, p := range policies.All() {
			check(t, seed, validator.Policy(string(id), (*ast.Policy)(p.AST())))
		}
		for _, r := range w.Logged {
			check(t, seed, validator.Request(r.Request))
		}
		if !maps.Equal(w.Grants(policies), w.Grants(w.PolicySet)) {
			t.Errorf("seed %d: the text and the policy set grant different access", seed)
		}
	}
}

func TestLogIsTrueAndLeavesRoomToTighten(t *testing.T) {
	const worlds = 20
	loose := 0
	for seed := range uint64(worlds) {
		w := cedartest.NewWith(seed, cedartest.Options{Links: seed%2 == 0})
		for _, r := range w.Logged {
			if w.Allows(w.PolicySet, r.Request) != r.Allowed {
				t.Fatalf("seed %d: the log is wrong about %v", seed, r)
			}
		}
		if len(w.Grants(w.Intended)) < len(w.Grants(w.PolicySet)) {
			loose++
		}
	}
	if loose < worlds/2 {
		t.Errorf("only %d of %d worlds have something to tighten", loose, worlds)
	}
}

func TestSeedDecidesEverything(t *testing.T) {
	a, b := cedartest.New(7).Edited(1), cedartest.New(7).Edited(1)
	for _, pair := range [][2][]byte{{a.Schema, b.Schema}, {a.Entities, b.Entities}, {a.Policies, b.Policies}, {a.Log, b.Log}} {
		if !bytes.Equal(pair[0], pair[1]) {
			t.Errorf("one seed gave\n%s\nand\n%s", pair[0], pair[1])
		}
	}
}

func check(t *testing.T, seed uint64, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("seed %d: %v", seed, err)
	}
}
