// Package tighten finds the conditions that a log supports, and proves them safe before anything is written.
//
// A rule is judged on its exclusive part: the access, and the logged requests, that no other rule covers.
// Candidates that the requests meet are weighed by package evidence, and the best is added unless there is a
// reason to hold back. That changes what is exclusive to other rules, so the search repeats until it settles.
package tighten

import (
	"cmp"
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cedar-cinch/cinch/internal/progress"
)

// mostConditions is how many of cinch's clauses one rule may have, so that it stays readable.
const mostConditions = 3

// Run returns the changes and suggestions for a policy, with the files as they would be. It writes nothing.
func Run(ctx context.Context, in Input, o Options) (*Result, error) {
	s, err := newSearch(ctx, in, o)
	if err != nil {
		return nil, err
	}
	if o.Sygus != nil {
		if err := s.consultSolver(ctx); err != nil {
			return nil, err
		}
	}
	if err := s.settle(ctx); err != nil {
		return nil, err
	}
	if err := s.accept(ctx); err != nil {
		return nil, err
	}
	result, err := s.result(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.gate(ctx, result); err != nil {
		return nil, err
	}
	return result, nil
}

// settle adds conditions, the best supported first, until no rule has one left that may be added.
func (s *search) settle(ctx context.Context) error {
	task := progress.Start(ctx, "weighing conditions", 0)
	defer task.Done()
	for {
		for _, r := range s.rules {
			s.witnesses.hear(r)
		}
		for _, r := range s.rules {
			s.recall(r)
		}
		due := slices.DeleteFunc(slices.Clone(s.rules), func(r *rule) bool { return !r.due() })
		if len(due) == 0 && !s.tightenPair(ctx) {
			return ctx.Err()
		}
		if err := each(ctx, due, func(r *rule) { s.review(ctx, r); task.Add(1) }); err != nil {
			return err
		}
		if err := s.addBest(ctx); err != nil {
			return err
		}
	}
}

// addBest gives each rule that has one its best condition, in the order of their evidence.
func (s *search) addBest(ctx context.Context) error {
	ready := slices.DeleteFunc(slices.Clone(s.rules), func(r *rule) bool { return r.best() == nil })
	slices.SortStableFunc(ready, func(a, b *rule) int { return cmp.Compare(b.best().score(), a.best().score()) })
	for _, r := range ready {
		if s.recall(r); r.due() {
			s.review(ctx, r)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if best := r.best(); best != nil {
			r.add(best)
			s.witnesses.hear(r)
		}
	}
	return nil
}

// each calls do for every item, on all cores, until the context ends.
func each[T any](ctx context.Context, items []T, do func(T)) error {
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, item := range items {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			do(item)
			return nil
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
