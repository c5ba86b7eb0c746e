package lint

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// traffic is what today's rules make of the log. A link counts for its template.
type traffic struct {
	// used holds the permits that may have allowed a logged request.
	used map[*policy.Rule]bool
	// failed holds the requests on which a term fails with an error.
	failed tallies[place]
	// nowDenied holds logged allows by the forbid or the permit's term that stops them, and nowAllowed logged denials by permit.
	nowDenied, nowAllowed tallies[place]
	// unmatched holds the logged allows of a kind that no permit is for.
	unmatched tallies[schema.Shape]
}

// A place is a rule, or the term with an index in its Terms.
type place struct {
	rule *policy.Rule
	term int
}

const wholeRule = -1

// A tally counts log records and keeps the latest as an example.
type tally[K comparable] struct {
	key     K
	count   int64
	example accesslog.Request
}

// tallies are in the order of first use.
type tallies[K comparable] struct {
	all   []*tally[K]
	byKey map[K]*tally[K]
}

func (ts *tallies[K]) add(key K, request accesslog.Request) {
	t := ts.byKey[key]
	if t == nil {
		if ts.byKey == nil {
			ts.byKey = map[K]*tally[K]{}
		}
		t = &tally[K]{key: key, example: request}
		ts.all, ts.byKey[key] = append(ts.all, t), t
	}
	if t.count += request.Count; request.Last > t.example.Last {
		t.example = request
	}
}

// sample describes a logged request, as a parenthesis for a message.
func (p *pass) sample(request accesslog.Request) string {
	text := fmt.Sprintf("%s, %s, %s", quoteValue(p.Log.UIDs[request.Principal]), quoteValue(p.Log.UIDs[request.Action]), quoteValue(p.Log.UIDs[request.Resource]))
	if request.Last == 0 {
		return " (such as " + text + ")"
	}
	return " (last on " + time.Unix(request.Last, 0).UTC().Format(time.DateOnly) + ": " + text + ")"
}

// extent says how much the log holds.
func (p *pass) extent() string {
	summary := p.Log.Summary
	text := english.Count(summary.Allowed+summary.Denied, "logged request")
	if !summary.From.IsZero() {
		text += " from " + summary.From.UTC().Format(time.DateOnly) + " to " + summary.To.UTC().Format(time.DateOnly)
	}
	return text
}

func asWritten(r *policy.Rule) *policy.Rule { return cmp.Or(r.Template, r) }

func (p *pass) replayed() *traffic {
	if p.traffic == nil {
		p.traffic = &traffic{used: map[*policy.Rule]bool{}}
		for _, bucket := range p.numbered().Buckets(p.Log) {
			if p.ctx.Err() == nil {
				p.replayBucket(bucket)
			}
		}
	}
	return p.traffic
}

// A trial is one rule on the requests of one shape.
type trial struct {
	grants.RuleTest
	used bool
	// terms is compiled only when a request needs explaining.
	terms []*grants.Test
}

// stop returns the first term that is not true of a request.
func (t *trial) stop(p *pass, shape schema.Shape, at grants.Point) place {
	if t.terms == nil {
		for _, conjunct := range t.Rule.Conjuncts() {
			t.terms = append(t.terms, p.numbered().Compile(shape, conjunct))
		}
	}
	return place{asWritten(t.Rule), slices.IndexFunc(t.terms, func(term *grants.Test) bool { return !term.MayHold(at) })}
}

func (p *pass) replayBucket(bucket grants.Bucket) {
	compiled := p.numbered().Policy(bucket.Shape, p.set.Rules)
	var trials []*trial
	for _, rule := range slices.Concat(compiled.Permits, compiled.Forbids) {
		trials = append(trials, &trial{RuleTest: rule})
	}
	for i, at := range bucket.Points {
		request := p.Log.Requests[bucket.Requests[i]]
		var permit, forbid *trial
		var mayPermit, mayForbid bool
		for j, t := range trials {
			switch outcome := t.At(at); {
			case outcome == grants.No:
			case outcome == grants.Failed:
				p.traffic.failed.add(t.stop(p, bucket.Shape, at), request)
			case j < len(compiled.Permits):
				mayPermit, t.used = true, t.used || request.Allowed
				if permit == nil && outcome == grants.Yes {
					permit = t
				}
			default:
				if mayForbid = true; forbid == nil && outcome == grants.Yes {
					forbid = t
				}
			}
		}
		switch {
		case !request.Allowed && permit != nil && !mayForbid:
			p.traffic.nowAllowed.add(place{asWritten(permit.Rule), wholeRule}, request)
		case request.Allowed && forbid != nil:
			p.traffic.nowDenied.add(place{asWritten(forbid.Rule), wholeRule}, request)
		case request.Allowed && len(compiled.Permits) == 0:
			p.traffic.unmatched.add(bucket.Shape, request)
		case request.Allowed && !mayPermit:
			p.traffic.nowDenied.add(p.nearestMiss(trials[:len(compiled.Permits)], bucket.Shape, at), request)
		}
	}
	for _, t := range trials {
		if t.used {
			p.traffic.used[asWritten(t.Rule)] = true
		}
	}
}

// nearestMiss returns the failing term of the permit that a request gets furthest in.
func (p *pass) nearestMiss(permits []*trial, shape schema.Shape, at grants.Point) place {
	nearest := permits[0].stop(p, shape, at)
	for _, t := range permits[1:] {
		if stop := t.stop(p, shape, at); stop.term > nearest.term {
			nearest = stop
		}
	}
	return nearest
}

// flagPlace reports a term, or the head of a whole rule.
func (p *pass) flagPlace(at place, format string, args ...any) *finding {
	if at.term == wholeRule {
		return p.flagRule(at.rule, format, args...)
	}
	return p.flag(at.rule, at.rule.Terms()[at.term].Span, format, args...)
}
