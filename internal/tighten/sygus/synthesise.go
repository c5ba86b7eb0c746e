package sygus

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go"

	"github.com/cedar-cinch/cinch/internal/policy"
)

const (
	// firstExamples is how many logged requests the first constraints state.
	firstExamples = 8
	// grammarSize is how many candidates one call offers. It bounds the work repeated after a counterexample.
	grammarSize = 200
)

// A synthesiser has the solver find a candidate that keeps the log and denies a picked request.
//
// Its loop is counterexample-guided. The constraints state a few logged requests; an answer that fails on another
// one adds that to them. So a call holds only the entities that those requests reach, however large the store.
type synthesiser struct {
	*search
	// grammar holds the candidates that have been neither found nor refuted.
	grammar []int
	// slice is the log slice, of which the first stated are examples.
	slice  []cedar.Request
	stated int
	calls  int
}

// find returns the simplest such candidate.
func (s *synthesiser) find(ctx context.Context, picks []cedar.Request) (found int, ok bool, err error) {
	s.stated = max(s.stated, min(firstExamples, len(s.slice)))
	for offered := range slices.Chunk(slices.Clone(s.grammar), grammarSize) {
		if found, ok, err = s.findAmong(ctx, offered, picks); ok || err != nil {
			s.strike(found)
			return found, ok, err
		}
	}
	return 0, false, nil
}

// findAmong asks again for a simpler candidate until there is none, since the solver may answer with any.
func (s *synthesiser) findAmong(ctx context.Context, offered []int, picks []cedar.Request) (best int, found bool, _ error) {
	for len(offered) > 0 {
		answer, ok, err := s.call(ctx, offered, picks)
		if err != nil || !ok {
			return best, found, err
		}
		at := slices.Index(offered, answer)
		denied := func(r cedar.Request) bool { return !s.holds(s.Candidates[answer], r) }
		switch counterexample := slices.IndexFunc(s.slice, denied); {
		case !slices.ContainsFunc(picks, denied), 0 <= counterexample && counterexample < s.stated:
			return 0, false, errWrongAnswer
		case counterexample < 0:
			best, found, offered = answer, true, offered[:at]
		default:
			s.slice[s.stated], s.slice[counterexample] = s.slice[counterexample], s.slice[s.stated]
			s.stated++
			s.strike(answer)
			offered = slices.Delete(offered, at, at+1)
		}
	}
	return best, found, nil
}

func (s *synthesiser) strike(candidate int) {
	s.grammar = slices.DeleteFunc(s.grammar, func(i int) bool { return i == candidate })
}

const candidatePrefix = "candidate"

func (s *synthesiser) problem(offered []int, picks []cedar.Request) []string {
	code := newEncoder(s.entities)
	var definitions, grammar, kept, denied []string
	for _, i := range offered {
		name := candidatePrefix + strconv.Itoa(i)
		body, _ := code.condition(s.Candidates[i])
		definitions = append(definitions, definePredicate(name, policy.Format(s.Candidates[i]), body))
		grammar = append(grammar, apply(name, variables))
	}
	for _, r := range s.slice[:s.stated] {
		kept = append(kept, apply("constraint", apply("condition", code.request(r)...)))
	}
	for _, r := range picks {
		denied = append(denied, apply("not", apply("condition", code.request(r)...)))
	}
	return slices.Concat(
		[]string{code.definitions()}, definitions,
		[]string{"(synth-fun condition " + parameters + " Bool ((Start Bool)) ((Start Bool (\n  " + strings.Join(grammar, "\n  ") + "))))"},
		[]string{"; Keep the logged requests."}, kept,
		[]string{"; Deny at least one of the picked requests.", apply("constraint", anyOf(denied...)), "(check-synth)"})
}

func (s *synthesiser) call(ctx context.Context, offered []int, picks []cedar.Request) (found int, ok bool, _ error) {
	solver, err := startSolver(ctx, s.solverPath, "--lang=sygus2")
	if err != nil {
		return 0, false, err
	}
	s.calls++
	defer s.files.keep(fmt.Sprintf("-%03d.sy", s.calls), solver)
	defer solver.close()
	answer, err := solver.askLast(s.problem(offered, picks)...)
	if err != nil || answer[0] == "infeasible" || answer[0] == "fail" { // the standard's two ways to find nothing
		return 0, false, err
	}
	for _, token := range answer {
		if number, ok := strings.CutPrefix(token, candidatePrefix); ok {
			if found, err := strconv.Atoi(number); err == nil && slices.Contains(offered, found) {
				return found, true, nil
			}
		}
	}
	return 0, false, nonsense(answer)
}
