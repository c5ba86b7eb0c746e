package tighten

import (
	"context"
	"fmt"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// accept adds the suggestions that the user asked for. One at a time, because each changes which requests
// the other rules must carry.
func (s *search) accept(ctx context.Context) error {
	wanted := slices.Concat(s.Accept, s.Accepted)
	for o := s.suggested(wanted); o != nil; o = s.suggested(wanted) {
		o.accepted = true
		o.rule.add(o)
		if err := s.settle(ctx); err != nil {
			return err
		}
	}
	for _, id := range s.Accept {
		has := func(r *rule) bool {
			return slices.ContainsFunc(r.Added, func(a policy.Added) bool { return a.ID == id }) ||
				slices.ContainsFunc(r.added, func(o *option) bool { return o.id() == id })
		}
		if !slices.ContainsFunc(s.rules, has) {
			return &diag.Error{
				Problem: fmt.Sprintf("there is no suggestion %q to accept, or it no longer fits beside the other changes", id),
				Remedy:  "take an id from the suggestions that cinch tighten lists for the same inputs",
			}
		}
	}
	return nil
}

func (s *search) suggested(ids []string) *option {
	for _, r := range s.rules {
		for _, o := range r.options {
			if o.held != nil && o.held.kind != barred && slices.Contains(ids, o.id()) {
				return o
			}
		}
	}
	return nil
}
