package tighten

import (
	"cmp"
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// A review looks for the next condition of one rule, with the other rules as they stand.
type review struct {
	*search
	rule *rule
	// exclusive holds each part's exclusive requests, and probes a sample of them.
	exclusive, probes [][]int32
	// probed holds the points of the probes.
	probed [][]grants.Point
	// lines counts the log lines of the rule as it was written, and tolerated those it may still give up.
	lines, tolerated int64
	view             *view
}

// mostProbes is how many of a part's requests every candidate is tried on before any is counted.
const mostProbes = 256

// review renews a rule's options. It reads the other rules and changes none.
func (s *search) review(ctx context.Context, r *rule) {
	r.options, r.suggestions, r.outdated = nil, nil, false
	if len(r.Added)+len(r.added) >= mostConditions {
		return
	}
	v := s.newReview(r)
	if !slices.ContainsFunc(v.exclusive, func(requests []int32) bool { return len(requests) > 0 }) {
		return
	}
	v.view = v.newView()
	var options []*option
	for _, n := range v.nominees() {
		if ctx.Err() != nil {
			return
		}
		for _, o := range v.forms(n) {
			options = append(options, v.recompiled(o))
		}
	}
	options = v.rank(append(options, v.scopes()...))
	fits := func(o *option) bool {
		return o.Kind != candidate.Scope && o.fit.failing <= v.tolerated && o.confidence() == High
	}
	if r.found == nil && !slices.ContainsFunc(options, fits) {
		options = append(options, v.rank(v.eithers())...)
		slices.SortFunc(options, bestFirst)
	}
	r.options = v.judge(ctx, options)
}

// rank drops the options that the log refutes, and orders the rest.
func (v *review) rank(options []*option) []*option {
	options = slices.DeleteFunc(options, func(o *option) bool { return v.rule.found != nil && !v.rule.found[o.text] || !v.measureFit(o) })
	for _, o := range options {
		o.corroborated = v.corroboration(o)
		if o.fit.failing > v.tolerated {
			o.price += perNearMiss
		}
	}
	slices.SortFunc(options, bestFirst)
	return options
}

func bestFirst(a, b *option) int {
	return cmp.Or(cmp.Compare(b.score(), a.score()), cmp.Compare(len(a.text), len(b.text)), cmp.Compare(a.text, b.text))
}

func (s *search) newReview(r *rule) *review {
	v := &review{search: s, rule: r}
	var givenUp int64
	for _, p := range r.parts {
		exclusive := p.exclusive()
		v.exclusive, v.probes = append(v.exclusive, exclusive), append(v.probes, spread(exclusive, mostProbes))
		var points []grants.Point
		for _, i := range v.probes[len(v.probes)-1] {
			points = append(points, p.requests[i].Point)
		}
		v.probed = append(v.probed, points)
		v.lines += p.lines(p.sure, p.unsure, p.dropped)
		givenUp += p.lines(p.uncovered(p.dropped))
	}
	v.tolerated = max(0, int64(s.Tolerance*float64(v.lines))-givenUp)
	return v
}

// spread returns up to n items from all over a list, in an order that keeps neighbours apart.
func spread[T any](items []T, n int) []T {
	// Steps of the golden ratio cover a circle evenly at every length.
	step := max(1, int(0.6180339887*float64(len(items))))
	for len(items) > 1 && gcd(step, len(items)) != 1 {
		step++
	}
	sample := make([]T, min(n, len(items)))
	for i := range sample {
		sample[i] = items[i*step%len(items)]
	}
	return sample
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// A near miss fails on at most this many distinct requests, or else at most this share of the lines.
const (
	fewRequests = 3
	fewLines    = 0.02
)

// perNearMiss is the price of supposing that the log holds misuse: odds of ten to one against.
const perNearMiss = 3.3

// slack returns how many lines a condition may fail on and still be worth a mention.
func (v *review) slack() int64 { return max(v.tolerated, int64(fewLines*float64(v.lines))) }

// survivesProbes reports whether a test holds on enough of a part's probes to be looked at further.
func (v *review) survivesProbes(part int, test *grants.Test, readsContext bool) (survives, passes bool) {
	p, probes, slack := v.rule.parts[part], v.probes[part], v.slack()
	// Twice the share that may fail leaves room for the luck of the sample.
	most := fewRequests + int(2*max(v.Tolerance, fewLines)*float64(len(probes)))
	failing, doubtful, lines, certain := 0, 0, int64(0), test.Certain()
	for at := range test.Doubtful(v.probed[part]) {
		doubtful++
		if q := &p.requests[probes[at]]; certain || q.meets(test, readsContext) == grants.No {
			if failing, lines = failing+1, lines+q.lines; failing > most || failing > fewRequests && lines > slack {
				return false, false
			}
		}
	}
	return true, doubtful < len(probes)
}

// measureFit tries a condition on every exclusive request, and reports whether it is at least a near miss.
func (v *review) measureFit(o *option) bool {
	readsContext, users := o.readsContext(), map[*grants.Domain]grants.Bits{}
	for part, p := range v.rule.parts {
		if o.tests[part] == nil {
			continue
		}
		if users[p.principals] == nil {
			users[p.principals] = grants.NewBits(p.principals.Len())
		}
		passed := users[p.principals]
		for _, i := range v.exclusive[part] {
			switch q := &p.requests[i]; q.meets(o.tests[part], readsContext) {
			case grants.Yes:
				if o.fit.passing += q.lines; !q.kept() {
					passed.Set(p.principals.Canonical(q.Principal))
				}
			case grants.Unknown:
				o.fit.unknown += q.lines
				o.fit.breaksKept = o.fit.breaksKept || q.kept()
			default:
				o.fit.failing, o.fit.distinctFailing = o.fit.failing+q.lines, o.fit.distinctFailing+1
				o.fit.breaksKept = o.fit.breaksKept || q.kept()
			}
		}
	}
	for _, passed := range users {
		o.fit.users += passed.Count()
	}
	return o.fit.failing <= v.slack() || o.fit.distinctFailing <= fewRequests
}
