package tighten

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
)

// An attribute is a path from the resource, on one type of resource.
type attribute struct {
	of   types.EntityType
	path string
}

func testsResourceState(conjunct ast.IsNode) bool {
	return strings.HasPrefix(readsOf(conjunct).soleAttribute(), "resource.")
}

// adoptStale gives a part those of the requests that no rule matches which fail only its tests of one
// attribute: that attribute has probably changed since. It returns the attributes of the resource that
// account for most of the part's requests.
func (s *search) adoptStale(p *part, unmatched []int32) (changed []attribute) {
	if len(unmatched) == 0 {
		return nil
	}
	paths := make([]string, len(p.rule.written))
	for i, conjunct := range p.rule.written {
		paths[i] = readsOf(conjunct).soleAttribute()
	}
	for i, path := range paths {
		if path == "" || slices.Contains(paths[:i], path) {
			continue
		}
		var others []ast.IsNode
		for j, conjunct := range p.rule.written {
			if paths[j] != path {
				others = append(others, conjunct)
			}
		}
		loosened := s.universe.Compile(p.Shape, others...)
		adopted := slices.DeleteFunc(slices.Clone(unmatched), func(i int32) bool { return !loosened.MayHold(p.requests[i].Point) })
		if strings.HasPrefix(path, "resource.") && p.lines(adopted) > p.lines(p.sure, p.unsure) {
			p.loosened, changed = loosened, append(changed, attribute{p.Resource, path})
			p.mayUse, p.mayBeUsed = loosened.Reach()
		}
		p.unsure = append(p.unsure, adopted...)
	}
	slices.Sort(p.unsure)
	p.unsure = slices.Compact(p.unsure)
	return changed
}

// ErrMismatch is the cause of the error for a log that the policies mostly deny.
var ErrMismatch = errors.New("the inputs do not belong together")

// fewestStale is the share of all requests below which stale ones are strays, however many principals made them.
const fewestStale = 0.1

// checkInputsBelongTogether stops the run where most requests of most principals are stale, and no change
// in the state of resources explains it.
func (s *search) checkInputsBelongTogether() error {
	balance := map[*grants.Domain][]int64{}
	var stale, all, undeclared int64
	var example *traffic
	for _, t := range s.traffic {
		if balance[t.principals] == nil {
			balance[t.principals] = make([]int64, t.principals.Len())
		}
		of, explained := balance[t.principals], make([]bool, len(t.requests))
		for _, p := range t.parts {
			if p.loosened != nil {
				for _, i := range p.unsure {
					explained[i] = true
				}
			}
		}
		declared := !s.Schema.Inferred && slices.Contains(s.Schema.Shapes(), t.Shape) || s.Schema.Inferred && len(t.parts) > 0
		for i, q := range t.requests {
			if all += q.lines; !q.stale || explained[i] {
				of[q.Principal] -= q.lines
				continue
			}
			of[q.Principal] += q.lines
			if stale += q.lines; !declared {
				undeclared, example = undeclared+q.lines, t
			}
		}
	}
	majority := 0
	for _, of := range balance {
		for _, b := range of {
			majority += int(min(max(b, -1), 1))
		}
	}
	if majority <= 0 || float64(stale) < fewestStale*float64(all) {
		return nil
	}
	failure := &diag.Error{
		Err: ErrMismatch,
		Problem: fmt.Sprintf("the log does not belong to these policies and entities: they deny %s of its %s",
			english.Number(stale), english.Count(all, "allowed request")),
		Remedy: "check that logs, entities and policies are of the same application and environment, and that the entities have their attributes and parents",
	}
	if 2*undeclared > stale {
		failure.Problem += fmt.Sprintf(", most of a kind that the policies do not know, such as %s on %s by %s", example.Action, example.Resource, example.Principal)
		failure.Remedy = "check the namespace of the types and actions in the log, or pick this application's records with log-filter"
	}
	return failure
}

// checkPrincipalsAreKnown stops the run where the store has principals, the log has several of the same type,
// and no id is in both.
func (s *search) checkPrincipalsAreKnown() error {
	strangers := map[*grants.Domain]grants.Bits{}
	var example *traffic
	for _, t := range s.traffic {
		if strangers[t.principals] == nil {
			strangers[t.principals] = grants.NewBits(t.principals.Len())
		}
		for _, q := range t.requests {
			if !s.universe.Missing(t.principals, q.Principal) {
				return nil
			}
			if strangers[t.principals].Set(q.Principal); t.principals.Listed >= fewestPrincipals {
				example = t
			}
		}
	}
	if example == nil || strangers[example.principals].Count() < fewestPrincipals {
		return nil
	}
	return &diag.Error{
		Problem: fmt.Sprintf("the log does not belong to these entities: none of its %s of the type %s is among them",
			english.Count(strangers[example.principals].Count(), "principal"), example.Principal),
		Remedy: "check that both are of the same environment, and name a principal by the same id, in the same letter case",
	}
}
