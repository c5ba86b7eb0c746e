package sygus

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// A picker has the solver choose requests from a rule's potential over-privilege: those that it allows over
// the store and that are not in the log. One solver serves all rounds.
type picker struct {
	*search
	code   *encoder
	solver *solver
	// candidates holds the terms of those that have an encoding.
	candidates map[int]term
	// pending holds the commands to send with the next question.
	pending []string
	picked  []cedar.Request
}

// newPicker encodes the problem. It sets Skipped if the rule has no encoding.
func newPicker(s *search, random *rand.Rand) *picker {
	p := &picker{search: s, code: newEncoder(s.entities), candidates: map[int]term{}}
	p.code.numberAll(s.entities, random)
	var rule []term
	for _, n := range s.Rule.Conjuncts() {
		conjunct, unsupported := p.code.condition(n)
		if unsupported != "" {
			s.Skipped = unsupported
			return p
		}
		rule = append(rule, conjunct)
	}
	for i, n := range s.Candidates {
		if candidate, unsupported := p.code.condition(n); unsupported == "" {
			p.candidates[i] = candidate
		}
	}
	possible, logged := p.possible(), p.amongRequests(s.Slice)
	p.pending = []string{
		"; Run with: cvc5 " + strings.Join(pickerFlags, " ") + " FILE",
		"(set-option :produce-models true)", p.code.definitions(),
		"(declare-const principal Entity)", "(declare-const action Entity)", "(declare-const resource Entity)", "(declare-const context Int)",
		"; A request of the right types over the store,", apply("assert", possible),
		"; which the rule allows", apply("assert", allOf(rule...)),
		"; and which is not in the log.", apply("assert", apply("not", logged)),
	}
	return p
}

// pickerFlags has cvc5 leave the store's tables to its SAT solver, which is several times faster on them.
var pickerFlags = []string{"--lang=smt2", "--incremental", "--decision=internal", "--simplification=none"}

func (p *picker) start(ctx context.Context) (err error) {
	p.solver, err = startSolver(ctx, p.solverPath, pickerFlags...)
	return err
}

func (p *picker) close() {
	p.solver.close()
	p.files.keep(".smt2", p.solver)
}

func (p *picker) possible() term {
	var shapes []term
	for _, shape := range p.Shapes {
		var contexts []int
		for _, context := range p.Contexts[shape.Action] {
			contexts = append(contexts, p.code.record(context))
		}
		if len(contexts) == 0 {
			contexts = append(contexts, p.code.record(types.Record{}))
		}
		shapes = append(shapes, allOf(
			p.code.among("principal", p.entities.OfType(shape.Principal)),
			apply("=", "action", p.code.entity(shape.Action)),
			p.code.among("resource", p.entities.OfType(shape.Resource)),
			oneOf("context", contexts)))
	}
	return anyOf(shapes...)
}

func (p *picker) amongRequests(requests []cedar.Request) term {
	var rests index[term, term]
	var resources [][]types.EntityUID
	for _, r := range requests {
		args := p.code.request(r)
		rest := allOf(apply("=", "principal", args[0]), apply("=", "action", args[1]), apply("=", "context", args[3]))
		i := rests.number(rest, rest)
		if i == len(resources) {
			resources = append(resources, nil)
		}
		resources[i] = append(resources[i], r.Resource)
	}
	options := make([]term, len(resources))
	for i, rest := range rests.items {
		options[i] = allOf(rest, p.code.among("resource", resources[i]))
	}
	return anyOf(options...)
}

// require adds a candidate to the rule.
func (p *picker) require(candidate int) {
	p.pending = append(p.pending, "; Found: "+policy.Format(p.Candidates[candidate]), apply("assert", p.candidates[candidate]))
}

// pick returns a round's requests, and fewer if the over-privilege runs out. None is ever picked again.
func (p *picker) pick() ([]cedar.Request, error) {
	start := len(p.picked)
	for len(p.picked)-start < p.Requests {
		r, ok, err := p.next()
		if err != nil {
			return nil, err
		}
		if !ok {
			break
		}
		p.picked = append(p.picked, r)
		p.pending = append(p.pending, apply("assert", apply("not", p.amongRequests([]cedar.Request{r}))))
	}
	return p.picked[start:], nil
}

// next prefers a principal and a resource that no earlier pick had. Left alone, the solver changes as little as
// it can from one model to the next, and requests so alike are denied by the same conditions.
func (p *picker) next() (_ cedar.Request, ok bool, _ error) {
	var principals, resources []types.EntityUID
	for _, r := range p.picked {
		principals, resources = append(principals, r.Principal), append(resources, r.Resource)
	}
	newPrincipal, newResource := apply("not", p.code.among("principal", principals)), apply("not", p.code.among("resource", resources))
	for _, preference := range []term{allOf(newPrincipal, newResource), newResource, yes} {
		answer, err := p.solver.ask(append(p.pending, "(push 1)", apply("assert", preference), "(check-sat)")...)
		p.pending = []string{"(pop 1)"}
		switch {
		case err != nil:
			return cedar.Request{}, false, err
		case answer[0] == "sat":
			r, err := p.model()
			return r, err == nil, err
		case answer[0] != "unsat":
			return cedar.Request{}, false, nonsense(answer)
		}
	}
	return cedar.Request{}, false, nil
}

func (p *picker) model() (r cedar.Request, _ error) {
	answer, err := p.solver.ask("(get-value ((type principal) (name principal) (type action) (name action) (type resource) (name resource) context))")
	if err != nil {
		return r, err
	}
	var numbers []int
	for _, token := range answer {
		if n, err := strconv.Atoi(token); err == nil && n >= 0 {
			numbers = append(numbers, n)
		}
	}
	uids := []*types.EntityUID{&r.Principal, &r.Action, &r.Resource}
	if len(numbers) != 2*len(uids)+1 || numbers[len(numbers)-1] >= len(p.code.records.items) {
		return r, nonsense(answer)
	}
	for i, uid := range uids {
		typeNumber, name := numbers[2*i], numbers[2*i+1]
		if typeNumber >= len(p.code.types.items) || name >= len(p.code.types.items[typeNumber].items) {
			return r, nonsense(answer)
		}
		*uid = p.code.types.items[typeNumber].items[name]
	}
	r.Context, _ = p.code.records.items[numbers[len(numbers)-1]].(types.Record)
	fails := func(n ast.IsNode) bool { return !p.holds(n, r) }
	if slices.ContainsFunc(p.conjuncts(), fails) || slices.ContainsFunc(p.Slice, r.Equal) || slices.ContainsFunc(p.picked, r.Equal) {
		return r, errWrongAnswer
	}
	return r, nil
}
