package tighten

import (
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
)

// countRule returns what a rule granted as it came, and what each of some conditions takes from that: those
// that were added, in order, then suggestions, each on top of all the changes.
func (s *search) countRule(ctx context.Context, r *rule, options []*option, budget float64) (Removal, []Removal) {
	var sweeps []sweep
	for part, p := range r.parts {
		forbids := grants.Policy{Forbids: p.forbids}.Tests()
		sw := sweep{traffic: p.traffic, reached: p.reachedResources(), tests: append(slices.Clone(forbids), p.initial.test)}
		sw.allowed = func(row grants.Bits, resource, context int32) bool {
			return p.initial.test.Narrow(row, resource, context) && excludeAll(forbids, row, resource, context)
		}
		var others []*grants.Test
		for _, other := range p.overlapping() {
			others = append(others, other.test)
		}
		var earlier []*grants.Test
		for i, o := range options {
			test, before := o.tests[part], slices.Clone(earlier)
			if test == nil {
				sw.lost = append(sw.lost, nil)
				continue
			}
			sw.lost = append(sw.lost, func(row grants.Bits, resource, context int32) bool {
				for _, passed := range before {
					passed.Narrow(row, resource, context)
				}
				return test.Exclude(row, resource, context) && excludeAll(others, row, resource, context)
			})
			if sw.tests = slices.Concat(sw.tests, before, others, []*grants.Test{test}); i < len(r.added) {
				earlier = append(earlier, test)
			}
		}
		sweeps = append(sweeps, sw)
	}
	return count(ctx, sweeps, len(options), budget)
}

func excludeAll(tests []*grants.Test, row grants.Bits, resource, context int32) bool {
	for _, test := range tests {
		if !test.Exclude(row, resource, context) {
			return false
		}
	}
	return true
}

// countTotal returns what the changes remove together.
func (s *search) countTotal(ctx context.Context, budget float64) Removal {
	var sweeps []sweep
	for _, t := range s.traffic {
		before, after := grants.Policy{Forbids: t.forbids}, []*grants.Test(nil)
		reached, changed := grants.NewBits(t.resources.Len()), false
		for _, p := range t.parts {
			before.Permits, after = append(before.Permits, grants.RuleTest{Rule: p.rule.Rule, Test: p.initial.test}), append(after, p.test)
			reached.Or(p.mayBeUsed)
			changed = changed || p.test != p.initial.test
		}
		sw := sweep{traffic: t, reached: listed(reached, t.resources), tests: before.Tests(), allowed: before.Narrow, lost: []narrowing{nil}}
		if changed {
			sw.tests = append(sw.tests, after...)
			sw.lost[0] = func(row grants.Bits, resource, context int32) bool { return excludeAll(after, row, resource, context) }
		}
		sweeps = append(sweeps, sw)
	}
	_, removals := count(ctx, sweeps, 1, budget)
	return removals[0].withoutContexts()
}

func listed(members grants.Bits, d *grants.Domain) []int32 {
	return slices.DeleteFunc(slices.AppendSeq(make([]int32, 0, members.Count()), members.All()), func(i int32) bool { return int(i) >= d.Listed })
}
