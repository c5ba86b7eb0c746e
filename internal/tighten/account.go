package tighten

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/progress"
)

// result gives an account of the search.
func (s *search) result(ctx context.Context) (*Result, error) {
	task := progress.Start(ctx, "counting grants", int64(len(s.rules)+1))
	defer task.Done()
	result := &Result{Rules: make([]RuleUse, len(s.rules)), Notes: slices.Concat(s.notes, s.remarks()), ShortHistory: s.shortLog() != nil}
	changes := make([][]Change, len(s.rules))
	const forTotal = 0.25
	err := each(ctx, indexes(len(s.rules)+1), func(i int) {
		defer task.Add(1)
		if s.ChangesOnly && (i == 0 || len(s.rules[i-1].added) == 0) {
			return
		}
		if i == 0 {
			result.Total = s.countTotal(ctx, forTotal*countingBudget)
			result.Stale, result.Replay, result.Silent = s.stale(), s.replayed(), s.cohorts
			return
		}
		result.Rules[i-1], changes[i-1] = s.account(ctx, s.rules[i-1], (1-forTotal)*countingBudget/float64(len(s.rules)))
	})
	if err != nil {
		return nil, err
	}
	var additions []policy.Addition
	for i, r := range s.rules {
		added := changes[i][:len(r.added)]
		result.Changes, result.Suggestions = append(result.Changes, added...), append(result.Suggestions, changes[i][len(added):]...)
		for _, c := range added {
			additions = append(additions, policy.Addition{Rule: c.Rule, ID: c.ID, Comment: c.Comment, Condition: c.Condition})
			result.Total.ByContext = result.Total.ByContext || c.Removed.ByContext
		}
	}
	result.Files = policy.Append(additions)
	for i, c := range result.Changes {
		file := slices.IndexFunc(result.Files, func(f policy.Rewrite) bool { return f.File == c.Rule.File })
		result.Changes[i].Line = result.Files[file].Lines[c.ID]
	}
	return result, nil
}

// account returns a rule's use, and its changes followed by its suggestions.
func (s *search) account(ctx context.Context, r *rule, budget float64) (RuleUse, []Change) {
	options := slices.Concat(r.added, r.suggestions)
	all, removals := s.countRule(ctx, r, options, budget)
	use := RuleUse{Rule: r.Rule, Grants: all.Of, Exact: all.Exact, Skipped: r.skipped}
	for _, p := range r.parts {
		use.Requests += p.lines(p.initial.sure, p.initial.unsure)
		use.Used += p.grantsAmong(p.initial.sure)
	}
	changes := make([]Change, len(options))
	for i, o := range options {
		c := Change{
			ID: o.id(), Rule: r.Rule, Condition: o.text, Confidence: o.confidence(), Accepted: o.accepted, Removed: removals[i],
			Evidence: o.evidence(), NewlyReads: s.newlyReads(o),
		}
		if c.Removed.ByContext = o.readsContext(); !c.Removed.ByContext {
			c.Removed = c.Removed.withoutContexts()
		}
		if o.partner != nil {
			c.Partner = o.partner.id()
		}
		if i < len(r.added) {
			s.follow(&c, o, func(p *part) slice { return p.initial })
			c.Rivals = o.rivalsAmong(o.rivals)
		} else {
			s.follow(&c, o, func(p *part) slice { return p.slice })
			c.Rivals = o.rivalsAmong(r.options)
		}
		if o.held != nil {
			c.Reason = o.held.reason
		}
		c.Comment = s.comment(c)
		changes[i] = c
	}
	return use, changes
}

// grantsAmong counts the distinct pairs of a listed principal and resource in some requests, which are in order.
func (t *traffic) grantsAmong(requests []int32) (pairs int64) {
	last := [2]int32{-1, -1}
	for _, i := range requests {
		q := &t.requests[i]
		pair := [2]int32{t.principals.Canonical(q.Principal), t.resources.Canonical(q.Resource)}
		if pair != last && !q.kept() && !q.stale && int(pair[0]) < t.principals.Listed && int(pair[1]) < t.resources.Listed {
			pairs, last = pairs+1, pair
		}
	}
	return pairs
}

// follow notes what becomes of the rule's logged requests under a condition.
func (s *search) follow(c *Change, o *option, from func(*part) slice) {
	var failing []int32
	handed, readsContext := map[*rule]int64{}, o.readsContext()
	for part, p := range o.rule.parts {
		var staying []int32
		for list, requests := range [][]int32{from(p).sure, from(p).unsure} {
			for _, i := range requests {
				q, outcome := &p.requests[i], grants.Yes
				if o.tests[part] != nil {
					outcome = q.meets(o.tests[part], readsContext)
				}
				if outcome == grants.Yes {
					if c.Passing += q.lines; list == 0 {
						staying = append(staying, i)
					}
				} else if carrier := p.carrier(q); carrier != nil {
					handed[carrier] += q.lines
				} else if outcome == grants.Unknown || p.leftUnverified(i) {
					c.Unverified += q.lines
				} else if !q.kept() {
					failing = append(failing, q.index)
				}
			}
		}
		c.Used += p.grantsAmong(staying)
	}
	c.Failing, o.givenUp = s.requests(failing), failing
	for _, r := range s.rules {
		if handed[r] > 0 {
			c.HandedOver = append(c.HandedOver, Handover{r.Rule, handed[r]})
		}
	}
}

// leftUnverified reports whether another rule carried a request until it gained a clause that cannot be checked on it.
func (p *part) leftUnverified(i int32) bool {
	at := p.requests[i].Point
	return slices.ContainsFunc(p.parts, func(other *part) bool {
		return other != p && other.initial.test.At(at) == grants.Yes && other.test.At(at) == grants.Unknown && slices.Contains(other.unsure, i)
	})
}

func (s *search) newlyReads(o *option) (data []string) {
	for _, already := range s.readToday(o) {
		data = append(data, readsOf(o.Node).beyond(already)...)
	}
	slices.Sort(data)
	return slices.Compact(data)
}

// mostListed is how many distinct requests are shown of those that fail or are stale.
const mostListed = 20

// requests sums up some of the log's requests.
func (s *search) requests(indexes []int32) (summary Requests) {
	log := s.Log
	latest := slices.SortedFunc(slices.Values(indexes), func(a, b int32) int {
		return cmp.Or(cmp.Compare(log.Requests[b].Last, log.Requests[a].Last), cmp.Compare(a, b))
	})
	for _, i := range latest {
		q := log.Requests[i]
		if summary.Count += q.Count; len(summary.Examples) < mostListed {
			summary.Examples = append(summary.Examples, NewLoggedRequest(log, q))
		}
	}
	return summary
}

func (s *search) stale() Requests {
	var indexes []int32
	for _, t := range s.traffic {
		for _, q := range t.requests {
			if q.stale && !q.kept() {
				indexes = append(indexes, q.index)
			}
		}
	}
	return s.requests(indexes)
}

// replayed counts the requests that are not stale by their fate.
func (s *search) replayed() (replay Replay) {
	for _, t := range s.traffic {
		fates := make([]*int64, len(t.requests))
		for _, p := range t.parts {
			for _, i := range p.unsure {
				fates[i] = cmp.Or(fates[i], &replay.Unverified)
			}
			for _, i := range p.sure {
				fates[i] = &replay.Allowed
			}
		}
		for i, q := range t.requests {
			if !q.stale {
				*cmp.Or(fates[i], &replay.GivenUp) += q.lines
			}
		}
	}
	return replay
}

// comment returns what stands above a change's clause.
func (s *search) comment(c Change) string {
	about, effect := "", "removes"
	if !c.Removed.Exact {
		about = "about "
	}
	if c.Removed.ByContext {
		effect = "limits by context"
	}
	effect = fmt.Sprintf("%s %s%s of %s", effect, about, english.Number(c.Removed.Grants), english.Count(c.Removed.Of, "grant"))
	if c.Removed.Grants == 0 {
		effect = "removes access"
	}
	log := english.Count(s.Log.Summary.Allowed, "logged request")
	if days := len(s.Log.Summary.Days); days > 0 {
		log = english.Count(days, "day") + " of logs"
	}
	switch {
	case c.Failing.Count > 0:
		return fmt.Sprintf("%s, giving up %s in %s", effect, english.Count(c.Failing.Count, "request"), log)
	case c.Removed.ByContext || c.Removed.Grants == 0:
		return fmt.Sprintf("%s, denying no request in %s", effect, log)
	default:
		return fmt.Sprintf("%s, none used in %s", effect, log)
	}
}
