package tighten

import (
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/progress"
)

// match gives each rule its log slice.
func (s *search) match(ctx context.Context) error {
	task := progress.Start(ctx, "matching requests to rules", int64(len(s.traffic)))
	defer task.Done()
	changed := make([][]attribute, len(s.traffic))
	err := each(ctx, indexes(len(s.traffic)), func(i int) {
		changed[i] = s.matchTraffic(ctx, s.traffic[i])
		task.Add(1)
	})
	for _, a := range slices.Concat(changed...) {
		s.volatile[a] = true
	}
	return err
}

func indexes(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// matchTraffic returns the attributes that seem to have changed since most of some rule's requests.
func (s *search) matchTraffic(ctx context.Context, t *traffic) (changed []attribute) {
	t.covers = make([]int32, len(t.requests))
	blocked := s.blockedByForbids(t)
	matched := make([]bool, len(t.requests))
	for _, p := range t.parts {
		if ctx.Err() != nil {
			return nil
		}
		p.mayUse, p.mayBeUsed = p.test.Reach()
		next := slice{test: p.test}
		for i := range int32(len(t.requests)) {
			q := &t.requests[i]
			if !p.mayUse.Has(q.Principal) || !p.mayBeUsed.Has(q.Resource) || blocked[i] {
				continue
			}
			switch p.test.At(q.Point) {
			case grants.Yes:
				next.sure, matched[i] = append(next.sure, i), true
			case grants.Unknown:
				next.unsure, matched[i] = append(next.unsure, i), true
			default:
			}
		}
		p.set(next)
	}
	var unmatched []int32
	for i := range int32(len(t.requests)) {
		if !matched[i] && !blocked[i] {
			unmatched = append(unmatched, i)
		}
	}
	clear(matched)
	for _, p := range t.parts {
		explained := s.adoptStale(p, unmatched)
		changed = append(changed, explained...)
		s.applyOldClauses(p)
		p.initial = p.slice
		for _, i := range slices.Concat(p.sure, p.unsure) {
			matched[i] = true
		}
	}
	for _, i := range unmatched {
		matched[i] = false
	}
	for i := range t.requests {
		t.requests[i].stale = t.requests[i].stale || !matched[i]
	}
	return changed
}

// applyOldClauses narrows a part by the clauses of earlier runs just as those runs did, so that this run
// starts where they stopped.
func (s *search) applyOldClauses(p *part) {
	for _, condition := range p.rule.clauses() {
		p.set(p.narrowed(s.universe.Compile(p.Shape, condition), readsOf(condition).context))
	}
}

// blockedByForbids marks the requests that a forbid denies today as stale. It returns those that show
// nothing about the permits: all but where the forbid tests a state which the resource may have entered since.
func (s *search) blockedByForbids(t *traffic) []bool {
	blocked := make([]bool, len(t.requests))
	for _, forbid := range t.forbids {
		onState := slices.ContainsFunc(forbid.Rule.Conjuncts(), testsResourceState)
		for i := range t.requests {
			if q := &t.requests[i]; forbid.At(q.Point) == grants.Yes {
				q.stale, blocked[i] = true, blocked[i] || !onState
			}
		}
	}
	return blocked
}
