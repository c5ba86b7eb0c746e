package sygus

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// A search is the loop for one rule.
type search struct {
	Problem
	Options
	Answer
	schema     *schema.Schema
	entities   *store.Store
	solverPath string
	files      *files
}

func (s *search) run(ctx context.Context) error {
	random := rand.New(rand.NewPCG(s.Seed, 0)) //nolint:gosec // the same seed must give the same picks
	picker := newPicker(s, random)
	if s.Skipped != "" || len(picker.candidates) == 0 || len(s.Slice) == 0 {
		return nil
	}
	if err := picker.start(ctx); err != nil {
		return err
	}
	defer picker.close()
	synthesiser := &synthesiser{search: s, grammar: slices.Sorted(maps.Keys(picker.candidates)), slice: shuffled(s.Slice, random)}
	enough := s.targetTest()
	for failures := 0; failures < s.Failures; {
		picks, err := picker.pick()
		if err != nil || len(picks) == 0 {
			return err
		}
		found, ok, err := synthesiser.find(ctx, picks)
		if ok {
			s.Found = append(s.Found, found) // even if time ran out while a simpler one was looked for
		}
		if err != nil {
			return err
		}
		if !ok {
			failures++
			continue
		}
		picker.require(found)
		if enough() {
			break
		}
	}
	return nil
}

// conjuncts returns the rule as tightened so far.
func (s *search) conjuncts() []ast.IsNode {
	conjuncts := slices.Clone(s.Rule.Conjuncts())
	for _, i := range s.Found {
		conjuncts = append(conjuncts, s.Candidates[i])
	}
	return conjuncts
}

// holds asks cedar-go, so that no answer of the solver is taken on trust.
func (s *search) holds(n ast.IsNode, r cedar.Request) bool {
	v, err := eval.Eval(n, eval.Env{Entities: s.entities, Principal: r.Principal, Action: r.Action, Resource: r.Resource, Context: r.Context})
	return err == nil && v.Equal(types.True)
}

var errWrongAnswer = errors.New("cvc5 gave an answer that does not meet the constraints when Cedar evaluates it")

// targetTest returns a test of whether what has been found removes the target share of the over-privilege.
func (s *search) targetTest() func() bool {
	if s.Target >= 1 {
		return func() bool { return false } // the solver notices when nothing is left
	}
	universe := grants.New(s.schema, s.entities, grants.Options{Contexts: s.Contexts})
	allowed := func() (count int) {
		for _, shape := range s.Shapes {
			test := universe.Compile(shape, s.conjuncts()...)
			everyone := grants.AllBits(universe.Entities(shape.Principal).Listed)
			row := slices.Clone(everyone)
			for resource := range int32(universe.Entities(shape.Resource).Listed) {
				for context := range int32(universe.Contexts(shape.Action).Listed) {
					if copy(row, everyone); test.Narrow(row, resource, context) {
						count += row.Count()
					}
				}
			}
		}
		return count
	}
	before := allowed()
	return func() bool { return float64(before-allowed()) >= s.Target*float64(before-len(s.Slice)) }
}
