package tighten

import (
	"math/bits"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// A weighedContext stands for some of an action's distinct requests.
type weighedContext struct {
	context  int32
	requests float64
}

// usualContexts is how many contexts stand for an action's: the bits of a word.
const usualContexts = 64

// sampleContexts returns the contexts that have requests or, of too many, some in proportion to them.
func sampleContexts(requests []float64) (sample []weighedContext) {
	total := 0.0
	for context, n := range requests {
		if total += n; n > 0 {
			sample = append(sample, weighedContext{int32(context), n})
		}
	}
	if len(sample) <= usualContexts {
		return sample
	}
	all, step := spread(sample, len(sample)), total/usualContexts
	sample, due := nil, step/2
	for _, c := range all {
		for due -= c.requests; due < 0 && len(sample) < usualContexts; due += step {
			sample = append(sample, weighedContext{c.context, step})
		}
	}
	return sample
}

// A trial is an exclusive request with a known context.
type trial struct {
	grants.Point
	// open has a bit for each of the usual contexts in which the request would be exclusive too.
	open uint64
	// imaginable holds contexts, logged or not, in which it would be.
	imaginable []int32
}

func (v *review) newTrials() [][]trial {
	trials := make([][]trial, len(v.rule.parts))
	for part, p := range v.rule.parts {
		blockers := p.blockers()
		exclusive := func(at grants.Point, context int32) bool {
			at.Context = context
			// Both get the benefit of the doubt, so that a reference to a missing entity is never evidence.
			return p.test.MayHold(at) && !slices.ContainsFunc(blockers, func(b *grants.Test) bool { return b.MayHold(at) })
		}
		for _, i := range v.probes[part] {
			q := &p.requests[i]
			if q.blind || q.kept() || p.mayBeAnothers(q) {
				continue
			}
			t := trial{Point: q.Point}
			for bit, usual := range v.usual[p.contexts] {
				if exclusive(q.Point, usual.context) {
					t.open |= 1 << bit
				}
			}
			for context := range int32(min(p.contexts.Listed, usualContexts)) {
				if len(trials[part]) < fewRequests && exclusive(q.Point, context) {
					t.imaginable = append(t.imaginable, context)
				}
			}
			trials[part] = append(trials[part], t)
		}
	}
	return trials
}

// narrowed returns the trial with only the contexts in which a test may hold.
func (t trial) narrowed(test *grants.Test, usual []weighedContext) trial {
	fails := func(context int32) bool {
		return !test.MayHold(grants.Point{Principal: t.Principal, Resource: t.Resource, Context: context})
	}
	for open := t.open; open != 0; open &= open - 1 {
		if bit := bits.TrailingZeros64(open); fails(usual[bit].context) {
			t.open &^= 1 << bit
		}
	}
	t.imaginable = slices.DeleteFunc(slices.Clone(t.imaginable), fails)
	return t
}

// requests counts those with an open context. The trial's own is one, so a sample never makes it none.
func (t trial) requests(usual []weighedContext) float64 {
	requests := 1.0
	for open := t.open; open != 0; open &= open - 1 {
		requests += usual[bits.TrailingZeros64(open)].requests
	}
	return requests
}

func (w *view) narrowTrials(o *option) [][]trial {
	narrowed := slices.Clone(w.trials())
	for part, test := range o.tests {
		if test == nil {
			continue
		}
		narrowed[part] = nil
		for _, t := range w.trials()[part] {
			if test.At(t.Point) == grants.Yes {
				narrowed[part] = append(narrowed[part], t.narrowed(test, w.usual[w.rule.parts[part].contexts]))
			}
		}
	}
	return narrowed
}

// weighContexts asks how likely each request was to pass, had it come with any of the action's contexts.
func (w *view) weighContexts(o *option) (result weight) {
	var trials []evidence.Trial
	imaginable := false
	for part, test := range o.tests {
		if test == nil {
			continue
		}
		p := w.rule.parts[part]
		usual := w.usual[p.contexts]
		for _, t := range w.trials()[part] {
			if outcome := test.At(t.Point); outcome != grants.Unknown {
				kept := t.narrowed(test, usual)
				result.Removes, imaginable = result.Removes || kept.open != t.open, imaginable || len(kept.imaginable) < len(t.imaginable)
				trials = append(trials, evidence.Trial{Principal: p.principals.UID(t.Principal), Chance: kept.requests(usual) / t.requests(usual), Passed: outcome == grants.Yes})
			}
		}
	}
	if (result.Removes || imaginable) && o.Kind == candidate.Flag && !o.Negated && !isGuard(o.Core) && o.holdsWheneverAllowed() {
		// A flag exists in order to vary, so take one that is always true for a toss of a coin at best.
		for i := range trials {
			trials[i].Chance = min(trials[i].Chance, 0.5)
		}
		result.Removes = true
	}
	result.contexts = evidence.Contexts(trials)
	result.Bits = result.contexts.Bits
	return result
}

// holdsWheneverAllowed reports whether no allowed request for the rule's actions fails a condition.
func (o *option) holdsWheneverAllowed() bool {
	for part, p := range o.rule.parts {
		if test := o.tests[part]; test != nil && slices.ContainsFunc(p.requests, func(q request) bool { return q.meets(test, true) == grants.No }) {
			return false
		}
	}
	return true
}
