package tighten

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/tighten/sygus"
)

// consultSolver limits each rule to the conditions that the solver finds for it.
func (s *search) consultSolver(ctx context.Context) error {
	var (
		problems []sygus.Problem
		grammars [][]*option
		rules    []*rule
	)
	for _, r := range s.rules {
		r.found = map[string]bool{}
		if problem := s.problem(r); r.skipped == "" && len(problem.Slice) > 0 {
			grammar := s.solverGrammar(r)
			for _, o := range grammar {
				problem.Candidates = append(problem.Candidates, o.node)
			}
			problems, grammars, rules = append(problems, problem), append(grammars, grammar), append(rules, r)
		}
	}
	answers, err := sygus.Search(ctx, s.Schema, s.Store, problems, *s.Sygus)
	if err != nil {
		return err
	}
	for i, answer := range answers {
		for _, found := range answer.Found {
			rules[i].found[grammars[i][found].text] = true
		}
		if answer.Skipped != "" {
			rules[i].skipped = "the sygus engine cannot encode " + answer.Skipped
		}
		if answer.CutShort {
			s.notes = append(s.notes, fmt.Sprintf("The time limit cut the search short on the rule %s.", rules[i].Name))
		}
	}
	return nil
}

func (s *search) problem(r *rule) sygus.Problem {
	problem := sygus.Problem{Rule: r.Rule, Contexts: map[types.EntityUID][]types.Record{}}
	for _, p := range r.parts {
		problem.Shapes = append(problem.Shapes, p.Shape)
		if problem.Contexts[p.Action] == nil {
			for i := range int32(p.contexts.Listed) {
				problem.Contexts[p.Action] = append(problem.Contexts[p.Action], p.contexts.Record(i))
			}
		}
		for _, i := range p.sure {
			if q := p.requests[i]; int(q.Principal) < p.principals.Listed && int(q.Resource) < p.resources.Listed && !q.blind {
				problem.Slice = append(problem.Slice, cedar.Request{
					Principal: p.principals.UID(q.Principal), Action: p.Action, Resource: p.resources.UID(q.Resource), Context: p.contexts.Record(q.Context),
				})
			}
		}
	}
	return problem
}

// solverGrammar returns a rule's candidates, simplest first, each on all the parts that it suits.
func (s *search) solverGrammar(r *rule) (options []*option) {
	v, known := s.newReview(r), map[string]bool{}
	uses := v.usesByDomain()
	for _, p := range r.parts {
		grammar := s.generator.For(p.Shape)
		for _, entry := range slices.Concat(grammar.Fixed, grammar.Fitted([3][]int64{uses[p.principals], uses[p.resources], uses[p.contexts]}, 0)) {
			if known[entry.Text()] {
				continue
			}
			known[entry.Text()] = true
			if o := s.everywhere(r, entry.Candidate); o.phrase() {
				o.price = entry.Oddity - s.vocabulary.familiarity(entry.Candidate, r)
				options = append(options, o)
			}
		}
	}
	slices.SortStableFunc(options, func(a, b *option) int { return cmp.Compare(a.price, b.price) })
	return options
}
