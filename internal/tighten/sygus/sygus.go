// Package sygus tightens rules as the Restricter paper does: an SMT solver picks requests that a rule allows and
// nobody made, and syntax-guided synthesis finds a condition that denies some of them and keeps the log.
package sygus

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"golang.org/x/sync/errgroup"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// Options says when the search for one rule ends. A zero Requests, Failures, TimeLimit or Target is the default.
type Options struct {
	// Requests is how many requests the solver picks in a round.
	Requests int
	// Failures is how many rounds may find nothing.
	Failures  int
	TimeLimit time.Duration
	// Target is the share of the potential over-privilege that it is enough to remove.
	Target float64
	// Seed shuffles the numbers of the entities, and with them the solver's picks.
	Seed uint64
	// KeepDir, if set, receives the solver's input files.
	KeepDir string
}

// A Problem is one permit to tighten.
type Problem struct {
	Rule   *policy.Rule
	Shapes []schema.Shape
	// Slice holds the logged requests that the rule must go on allowing.
	Slice []cedar.Request
	// Contexts holds the contexts to consider, by action. An action without any has the empty one.
	Contexts map[types.EntityUID][]types.Record
	// Candidates is the grammar, simplest first.
	Candidates []ast.IsNode
}

// An Answer is what the search found for one Problem.
type Answer struct {
	// Found indexes Candidates, in the order of discovery.
	Found []int
	// Skipped names the construct for which the rule could not be encoded.
	Skipped string
	// CutShort says that the time limit ended the search.
	CutShort bool
}

// Search solves the problems in parallel. A solver that is missing, crashes or answers nonsense is an error.
func Search(ctx context.Context, s *schema.Schema, entities *store.Store, problems []Problem, o Options) ([]Answer, error) {
	path, err := findSolver()
	if err != nil {
		return nil, err
	}
	o.Requests, o.Failures = cmp.Or(o.Requests, 3), cmp.Or(o.Failures, 2)
	o.TimeLimit, o.Target = cmp.Or(o.TimeLimit, time.Minute), cmp.Or(o.Target, 1)
	task := progress.Start(ctx, "solving rules", int64(len(problems)))
	defer task.Done()
	answers := make([]Answer, len(problems))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, p := range problems {
		group.Go(func() error {
			defer task.Add(1)
			one := &search{Problem: p, Options: o, schema: s, entities: entities, solverPath: path, files: newFiles(o.KeepDir, i, p.Rule.Name)}
			limited, cancel := context.WithTimeout(ctx, o.TimeLimit)
			defer cancel()
			err := one.run(limited)
			answers[i] = one.Answer
			switch {
			case ctx.Err() != nil:
				return ctx.Err()
			case one.files.err != nil:
				return one.files.err
			case err != nil && limited.Err() != nil:
				answers[i].CutShort = true
			case err != nil:
				return &diag.Error{
					Position: p.Rule.Position,
					Problem:  fmt.Sprintf("on the rule %s, %v", p.Rule.Name, err),
					Remedy:   "check the installation of cvc5, look at its input with --sygus-files, or use --engine native",
					Err:      err,
				}
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return answers, nil
}
