package tighten

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// nearlyAll is a share.
const nearlyAll = 0.85

// fewestSurprises is how many events chance must lead one to expect before their absence means something.
const fewestSurprises = 4

// episodesInALog says how short a burst of requests must be to count as one event, with its retries and
// second opinions: five days of a month.
const episodesInALog = 6

// A recurrence sums up how often the same thing was asked for.
type recurrence struct {
	// distinct counts the things, and once and twice those with as many episodes.
	distinct, once, twice, episodes float64
	used                            map[[2]int32]span
}

type span struct{ first, last, lines int64 }

// recurrence groups requests by a key. Those of one key that come in a burst are one episode.
func (v *review) recurrence(p *part, requests []int32, key func(*request) [2]int32) recurrence {
	r := recurrence{used: map[[2]int32]span{}}
	for _, i := range requests {
		if q := &p.requests[i]; !q.kept() {
			logged, k := &v.Log.Requests[q.index], key(q)
			s, known := r.used[k]
			if !known {
				s.first = logged.First
			}
			r.used[k] = span{min(s.first, logged.First), max(s.last, logged.Last), s.lines + q.lines}
		}
	}
	burst := v.daysLogged() * int64(day.Seconds()) / episodesInALog
	for _, s := range r.used {
		switch r.distinct++; {
		case s.lines == 1, s.first > 0 && s.last-s.first <= burst:
			r.once, r.episodes = r.once+1, r.episodes+1
		case s.lines == 2:
			r.twice, r.episodes = r.twice+1, r.episodes+2
		default:
			r.episodes += float64(s.lines)
		}
	}
	return r
}

// neverRepeats reports whether far fewer things came up again than would, of so many equally open ones.
func (r recurrence) neverRepeats(open float64) bool {
	expected := r.episodes * r.episodes / (2 * open)
	return expected >= fewestSurprises && r.episodes-r.distinct < expected/fewestSurprises
}

// leavesNoneUnused reports whether hardly any of the open things went unused, though so many were used only
// once that others should have been missed (Chao's lower bound).
func (r recurrence) leavesNoneUnused(open float64) bool {
	missed := r.once * (r.once - 1) / (2 * (r.twice + 1))
	return r.twice >= fewestSurprises && missed >= fewestSurprises*fewestSurprises && open-r.distinct < missed/(2*fewestSurprises)
}

// listsItsUsers finds a membership that the action seems to create, or a list of those who have come.
func (v *review) listsItsUsers(o *option) string {
	_, isIn := o.Core.(ast.NodeTypeIn)
	isMembership := (isIn || slices.ContainsFunc(o.Terms, (*candidate.Term).IsSet)) &&
		slices.ContainsFunc(o.Terms, func(t *candidate.Term) bool { return t.Parent == nil })
	if o.Kind != candidate.Relation || o.Negated || o.readsContext() || !isMembership || !v.repeats {
		return ""
	}
	for part, p := range v.rule.parts {
		if o.tests[part] == nil || len(v.exclusive[part]) == 0 {
			continue
		}
		members := slices.DeleteFunc(slices.Concat(p.sure, p.unsure), func(i int32) bool { return o.tests[part].At(p.requests[i].Point) != grants.Yes })
		r := v.recurrence(p, members, func(q *request) [2]int32 {
			return [2]int32{p.principals.Canonical(q.Principal), p.resources.Canonical(q.Resource)}
		})
		if open := v.reachOf(o, part).keptGrants; r.leavesNoneUnused(open) || r.once >= nearlyAll*r.distinct && r.neverRepeats(open) {
			return "the membership looks written by the action itself: it lists just those who have made the request, or nobody makes it twice"
		}
	}
	return ""
}

// A reach estimates, from a sample, how many resources a part grants and what a condition keeps.
type reach struct {
	granted, kept, keptGrants float64
	// sampled holds the kept resources of the sample.
	sampled []int32
}

func (v *review) reachOf(o *option, part int) (r reach) {
	p := v.rule.parts[part]
	reached := p.reachedResources()
	sample := spread(reached, max(fewestRows, mostGrantsInView/max(p.principals.Listed, 1)))
	weight := float64(len(reached)) / float64(max(len(sample), 1))
	_, contexts := grants.ContextClasses(p.contexts, p.test, o.tests[part])
	contexts = spread(contexts, mostClasses)
	everyone, narrowed := grants.AllBits(p.principals.Listed), p.test.And(o.tests[part])
	row, scratch := slices.Clone(everyone), slices.Clone(everyone)
	count := func(test *grants.Test, resource int32) int {
		clear(row)
		for _, context := range contexts {
			if copy(scratch, everyone); test.Narrow(scratch, resource, context) {
				row.Or(scratch)
			}
		}
		return row.Count()
	}
	for _, resource := range sample {
		n := count(narrowed, resource)
		if n > 0 || count(p.test, resource) > 0 {
			r.granted += weight
		}
		if n > 0 {
			r.kept, r.keptGrants, r.sampled = r.kept+weight, r.keptGrants+weight*float64(n), append(r.sampled, resource)
		}
	}
	return r
}

// usedOnceEach reports whether the action happens once to a resource, and the condition tells the resources
// that it has happened to from the others.
func (v *review) usedOnceEach(o *option, part int) bool {
	p := v.rule.parts[part]
	r := v.recurrence(p, slices.Concat(p.sure, p.unsure), func(q *request) [2]int32 { return [2]int32{0, p.resources.Canonical(q.Resource)} })
	if r.once < nearlyAll*r.distinct {
		return false
	}
	reach := v.reachOf(o, part)
	unused := slices.DeleteFunc(slices.Clone(reach.sampled), func(resource int32) bool { return r.used[[2]int32{0, resource}].lines > 0 })
	closes := reach.kept < reach.granted
	if float64(len(unused)) <= (1-nearlyAll)*float64(len(reach.sampled)) {
		// With one principal to a resource, a log without repeats looks like this whatever the attribute.
		return closes || v.repeats && reach.keptGrants <= reach.kept/nearlyAll
	}
	// Older resources had their turn before the log began. Then the sign is that chance would give repeats.
	return closes && v.repeats && r.neverRepeats(reach.kept)
}
