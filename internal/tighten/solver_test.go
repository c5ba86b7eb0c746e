package tighten

import (
	"bytes"
	"os/exec"
	"slices"
	"testing"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
	"github.com/cedar-cinch/cinch/internal/tighten/sygus"
)

// consistent returns the native engine's candidates for a rule that none of its logged requests refutes.
func (s *search) consistent(r *rule) (texts []string) {
	v := s.newReview(r)
	options := v.scopes()
	for _, n := range v.nominees() {
		if o := s.everywhere(r, n.Candidate); o.phrase() {
			options = append(options, o)
		}
	}
	for _, o := range options {
		if v.measureFit(o) && o.fit.failing == 0 {
			texts = append(texts, o.text)
		}
	}
	return texts
}

func TestWhatTheSolverFindsIsAmongTheConsistentCandidates(t *testing.T) {
	_, err := exec.LookPath("cvc5")
	testenv.Require(t, err == nil, "cvc5")
	found := 0
	for seed := range uint64(4) {
		w := cedartest.NewWith(seed, cedartest.Options{Loose: true, Rules: 1, Principals: 6, Resources: 6})
		s, err := newSearch(t.Context(), readInput(t, w.Schema, w.Entities, w.Policies, w.Log), Options{Depth: 1, Sygus: &sygus.Options{Seed: seed}})
		if err == nil {
			err = s.consultSolver(t.Context())
		}
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		r := s.rules[0]
		consistent := s.consistent(r)
		for text := range r.found {
			if found++; !slices.Contains(consistent, text) {
				t.Errorf("seed %d: the native engine does not find `%s` for\n%s", seed, text, r.Text())
			}
		}
	}
	if t.Logf("the solver found %d conditions", found); found < 5 {
		t.Error("that is too few to show much")
	}
}

func readInput(t *testing.T, schemaText, entitiesText, policies, log []byte) (in Input) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	var err error
	in.Schema, err = schema.Parse("schema", schemaText)
	check(err)
	entities, err := store.Parse("entities", entitiesText, in.Schema)
	check(err)
	in.Store, err = store.New(entities, in.Schema)
	check(err)
	in.Policies, err = policy.Parse([]policy.Source{{Path: "policies.cedar", Data: policies}}, nil)
	check(err)
	reader, err := accesslog.NewReader(accesslog.Options{Schema: in.Schema, Rules: in.Policies.Rules})
	check(err)
	check(reader.Read(t.Context(), "log", bytes.NewReader(log)))
	in.Log, err = reader.Log()
	check(err)
	return in
}
