package tighten

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/sygus"
)

// consultSolver limits each rule to the conditions that the solver finds for it.
func (s *search) consultSolver(ctx context.Context) error {
	asked := s.solverTasks()
	problems := make([]sygus.Problem, len(asked))
	for i, task := range asked {
		problems[i] = task.Problem
	}
	answers, err := sygus.Search(ctx, s.Schema, s.Store, problems, *s.Sygus)
	if err != nil {
		return err
	}
	for i, answer := range answers {
		r := asked[i].rule
		for _, found := range answer.Found {
			r.found[asked[i].grammar[found].text] = true
		}
		if answer.Skipped != "" {
			r.skipped = "the sygus engine cannot encode " + answer.Skipped
		}
		if answer.CutShort {
			s.notes = append(s.notes, fmt.Sprintf("The search was cut short on the rule %s, so it may lack a condition. Raise sygus-time-limit to give the solver longer.", r.Name))
		}
	}
	return nil
}

// A solverTask is one rule's problem, whose candidates are the conditions of grammar.
type solverTask struct {
	sygus.Problem
	rule    *rule
	grammar []*option
}

func (s *search) solverTasks() (tasks []solverTask) {
	for _, r := range s.rules {
		r.found = map[string]bool{}
		if r.skipped != "" || !slices.ContainsFunc(r.parts, (*part).used) || len(r.Added) >= mostConditions {
			continue
		}
		task := solverTask{Problem: problemOf(r), rule: r}
		if len(task.Slice) == 0 {
			r.skipped = "the sygus engine works on the entities as they are now, and the rule allows none of its logged requests over those"
			continue
		}
		task.grammar = s.solverGrammar(r)
		for _, o := range task.grammar {
			task.Candidates = append(task.Candidates, o.node)
		}
		tasks = append(tasks, task)
	}
	return tasks
}

func (p *part) used() bool { return len(p.sure)+len(p.unsure) > 0 }

func problemOf(r *rule) sygus.Problem {
	problem := sygus.Problem{Rule: r.Rule, Contexts: map[types.EntityUID][]types.Record{}}
	for _, p := range r.parts {
		problem.Shapes = append(problem.Shapes, p.Shape)
		if problem.Contexts[p.Action] == nil {
			for i := range int32(p.contexts.Listed) {
				problem.Contexts[p.Action] = append(problem.Contexts[p.Action], p.contexts.Record(i))
			}
		}
		for _, at := range p.overStore() {
			problem.Slice = append(problem.Slice, cedar.Request{
				Principal: p.principals.UID(at.Principal), Action: p.Action, Resource: p.resources.UID(at.Resource), Context: p.contexts.Record(at.Context),
			})
		}
	}
	return problem
}

// overStore returns the distinct requests that stand for a part's log slice, since the solver knows only the store.
// One without a context stands in every context, and one with entities of its own goes by the store's.
// The review that follows checks the solver's conditions on the requests as they really were.
func (p *part) overStore() (points []grants.Point) {
	known := map[grants.Point]bool{}
	for _, i := range slices.Concat(p.sure, p.unsure) {
		q := &p.requests[i]
		principal, hasPrincipal := p.principals.AsListed(q.Principal)
		resource, hasResource := p.resources.AsListed(q.Resource)
		if !hasPrincipal || !hasResource {
			continue
		}
		first, last := int32(0), int32(p.contexts.Listed-1)
		if context, logged := p.contexts.AsListed(q.Context); logged {
			first, last = context, context
		}
		for context := first; context <= last; context++ {
			at := grants.Point{Principal: principal, Resource: resource, Context: context}
			if !known[at] && p.allowsListed(at) {
				known[at], points = true, append(points, at)
			}
		}
	}
	return points
}

// allowsListed decides a request over the store as Cedar does, even where it follows a dangling reference.
func (p *part) allowsListed(at grants.Point) bool {
	if outcome := p.test.At(at); outcome != grants.Unknown {
		return outcome == grants.Yes
	}
	row := grants.NewBits(p.principals.Listed)
	row.Set(at.Principal)
	return p.test.Narrow(row, at.Resource, at.Context)
}

// solverGrammar returns a rule's candidates, simplest first, each on all the parts that it suits.
func (s *search) solverGrammar(r *rule) (options []*option) {
	v, known := s.newReview(r), map[string]bool{}
	uses := v.usesByDomain()
	for _, p := range r.parts {
		if !p.used() {
			continue // any candidate would fit its empty log
		}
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
	options = append(options, v.scopes()...)
	slices.SortStableFunc(options, func(a, b *option) int { return cmp.Compare(a.price, b.price) })
	return options
}
