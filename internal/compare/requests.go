package compare

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// compareLogs decides every logged request under both versions.
func (c *comparison) compareLogs(ctx context.Context) (err error) {
	if c.Log != nil {
		if c.Broken, c.Unblocked, err = c.compareLog(ctx, c.Log); err != nil {
			return err
		}
	}
	if c.KeepLog != nil {
		c.KeptRequests, _, err = c.compareLog(ctx, c.KeepLog)
	}
	return err
}

// A judge decides requests under one version.
type judge struct {
	rules    []*policy.Rule
	store    *store.Store
	universe *grants.Universe
	replayer func() *replay.Replayer
	// policy and point are those of the request at hand.
	policy grants.Policy
	point  grants.Point
}

func (v Version) universe(log *accesslog.Log) *grants.Universe {
	return grants.New(v.Schema, v.Store, grants.Options{Logs: []*accesslog.Log{log}})
}

func (c *comparison) newJudge(rules *policy.Set, v Version, u *grants.Universe, log *accesslog.Log) *judge {
	if u == nil && log == c.Log {
		u = c.universes[v.Store]()
	} else if u == nil {
		u = v.universe(log)
	}
	return &judge{
		rules: rules.Rules, store: v.Store, universe: u,
		replayer: sync.OnceValue(func() *replay.Replayer { return replay.New(rules.Rules, v.Store, log) }),
	}
}

func (c *comparison) compareLog(ctx context.Context, log *accesslog.Log) (broken, unblocked *Requests, err error) {
	if c.same() {
		return &Requests{}, &Requests{}, nil
	}
	base := c.newJudge(c.base, c.Base, nil, log)
	var shared *grants.Universe
	if c.Base.Store == c.Head.Store {
		shared = base.universe
	}
	head := c.newJudge(c.head, c.Head, shared, log)
	edits := func(j *judge) []*policy.Rule {
		return slices.DeleteFunc(slices.Clone(j.rules), func(r *policy.Rule) bool { return !c.rules.changed[r] })
	}
	baseEdits, headEdits := edits(base), edits(head)
	tallies := map[bool]*requestTally{true: {log: log}, false: {log: log}}
	for b, bucket := range base.universe.Buckets(log) {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		before, after := allOf(base.universe.Policy(bucket.Shape, baseEdits)), allOf(head.universe.Policy(bucket.Shape, headEdits))
		if shared != nil && len(before)+len(after) == 0 {
			continue
		}
		base.policy, head.policy = base.universe.Policy(bucket.Shape, base.rules), head.universe.Policy(bucket.Shape, head.rules)
		headPoints := head.universe.Buckets(log)[b].Points
		for i, index := range bucket.Requests {
			base.point, head.point = bucket.Points[i], headPoints[i]
			edited := cmp.Or(mayMatch(after, head.point), mayMatch(before, base.point))
			if edited == nil && shared != nil {
				continue
			}
			request := log.Requests[index]
			switch flipped, rule := c.flips(base, head, log, request); {
			case flipped == grants.Yes:
				tallies[request.Allowed].add(c.rules.cause(rule), request)
			case flipped == grants.Unknown && edited != nil:
				t := tallies[request.Allowed]
				t.unverified, t.doubted = t.unverified+request.Count, cmp.Or(t.doubted, edited)
			}
		}
	}
	return tallies[true].result(), tallies[false].result(), nil
}

func allOf(p grants.Policy) []grants.RuleTest { return slices.Concat(p.Permits, p.Forbids) }

// mayMatch returns the first rule that matches a request or, for want of data, might.
func mayMatch(rules []grants.RuleTest, at grants.Point) *policy.Rule {
	for _, r := range rules {
		if r.MayHold(at) {
			return r.Rule
		}
	}
	return nil
}

// flips says whether the base gives a request its logged decision and the new version the other one, and
// which rule does it.
func (c *comparison) flips(base, head *judge, log *accesslog.Log, request accesslog.Request) (grants.Outcome, *policy.Rule) {
	allowing, denying := base, head
	if !request.Allowed {
		allowing, denying = head, base
	}
	allows, denies := allowing.policy.Allows(allowing.point), denying.policy.Allows(denying.point)
	switch {
	case allows == grants.No || denies == grants.Yes:
		return grants.No, nil
	case allows == grants.Yes && denies == grants.No:
	case c.repeatable(log, request):
		// What is missing, such as the target of a reference, is missing for the application too.
		permitted, forbidden := allowing.replayer().Decide(request), denying.replayer().Decide(request)
		if !permitted.Allowed || forbidden.Allowed {
			return grants.No, nil
		}
		return grants.Yes, c.blame(slices.Concat(forbidden.Rules, permitted.Rules))
	case head.policy.Allows(head.point) == grants.Unknown:
		return grants.Unknown, nil
	}
	// Where only the base's decision is in doubt, the log has it.
	return grants.Yes, c.blame(slices.Concat(
		matching(denying.policy.Forbids, denying.point, grants.Yes), matching(allowing.policy.Permits, allowing.point, grants.Yes),
		matching(base.policy.Permits, base.point, grants.Unknown), matching(base.policy.Forbids, base.point, grants.Unknown)))
}

// repeatable reports whether a request could be made again today, as it was logged.
func (c *comparison) repeatable(log *accesslog.Log, request accesslog.Request) bool {
	exists := func(ref int32) bool {
		uid := log.UIDs[ref]
		_, before := c.Base.Store.Get(uid)
		_, after := c.Head.Store.Get(uid)
		return before || after
	}
	// A record that carries entities has only those that the rules of its day needed.
	return request.Context != accesslog.None && request.Entities == accesslog.None && exists(request.Principal) && exists(request.Resource)
}

func matching(rules []grants.RuleTest, at grants.Point, outcome grants.Outcome) (matched []*policy.Rule) {
	for _, r := range rules {
		if r.At(at) == outcome {
			matched = append(matched, r.Rule)
		}
	}
	return matched
}

// blame prefers a rule that the change touched.
func (c *comparison) blame(rules []*policy.Rule) *policy.Rule {
	return rules[max(0, slices.IndexFunc(rules, func(r *policy.Rule) bool { return c.rules.changed[r] }))]
}

type requestTally struct {
	log        *accesslog.Log
	all        sample
	groups     []*groupTally
	byCause    map[Cause]*groupTally
	unverified int64
	doubted    *policy.Rule
}

type groupTally struct {
	Cause
	sample
	principals map[int32]bool
}

// A sample counts records and keeps the latest few requests, or among equals the most frequent.
type sample struct {
	count  int64
	latest []accesslog.Request
}

func (s *sample) add(r accesslog.Request) {
	s.count += r.Count
	at := len(s.latest)
	for at > 0 && cmp.Or(cmp.Compare(r.Last, s.latest[at-1].Last), cmp.Compare(r.Count, s.latest[at-1].Count)) > 0 {
		at--
	}
	if at < maxExamples {
		s.latest = slices.Insert(s.latest[:min(len(s.latest), maxExamples-1)], at, r)
	}
}

func (t *requestTally) add(cause Cause, r accesslog.Request) {
	if t.byCause == nil {
		t.byCause = map[Cause]*groupTally{}
	}
	g := t.byCause[cause]
	if g == nil {
		g = &groupTally{Cause: cause, principals: map[int32]bool{}}
		t.byCause[cause], t.groups = g, append(t.groups, g)
	}
	t.all.add(r)
	g.add(r)
	g.principals[r.Principal] = true
}

func (t *requestTally) result() *Requests {
	r := &Requests{Requests: t.requests(t.all), Unverified: t.unverified, doubted: t.doubted}
	for _, g := range t.groups {
		r.Groups = append(r.Groups, RequestGroup{g.Cause, t.requests(g.sample), int64(len(g.principals))})
	}
	slices.SortStableFunc(r.Groups, func(a, b RequestGroup) int { return cmp.Compare(b.Count, a.Count) })
	return r
}

func (t *requestTally) requests(s sample) tighten.Requests {
	requests := tighten.Requests{Count: s.count}
	for _, r := range s.latest {
		requests.Examples = append(requests.Examples, tighten.NewLoggedRequest(t.log, r))
	}
	return requests
}
