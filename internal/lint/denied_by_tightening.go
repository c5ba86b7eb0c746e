package lint

import (
	"regexp"
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var deniedByTightening = Check{
	Name: "denied-by-tightening", Severity: diag.SeverityWarning, Needs: needsLogs, wholeSet: true, uses: []string{needsEntities},
	Summary: "Logged denials that one of cinch's own clauses caused",
	run: func(p *pass) {
		tightened := slices.DeleteFunc(slices.Clone(p.set.Rules), func(r *policy.Rule) bool { return !r.Permit() || len(r.Added) == 0 })
		if len(tightened) == 0 {
			return
		}
		var denials tallies[blame]
		for _, bucket := range p.numbered().Buckets(p.Log) {
			blameClauses(p, bucket, tightened, &denials)
		}
		for _, t := range denials.all {
			r := t.key.rule
			added, cause := r.Added[t.key.added], "only the clause that cinch added as "+r.Added[t.key.added].ID
			if t.key.shared {
				cause += ", with another of cinch's in this rule,"
			}
			f := p.flag(r, r.Clauses[added.Clause].Span, "%s denies %s{example}; if that access is wanted, revert the clause and reject %s",
				cause, english.Count(t.count, "logged request"), added.ID).naming(p.sample(t.example))
			f.Fix = &diag.Fix{Title: "Revert " + added.ID, Edits: []diag.Edit{revert(r, added)}}
		}
	},
}

// A blame is the clause with an index in a rule's Added.
type blame struct {
	rule  *policy.Rule
	added int
	// shared says that another of them denies the requests too.
	shared bool
}

// A tightening is a rule as it was, and cinch's clauses, for one shape.
type tightening struct {
	rule    *policy.Rule
	before  *grants.Test
	clauses []*grants.Test
	// since is, for each clause, a time before which it cannot have been in force.
	since []int64
}

func blameClauses(p *pass, bucket grants.Bucket, rules []*policy.Rule, denials *tallies[blame]) {
	var tightenings []tightening
	for _, r := range rules {
		t := tightening{rule: r, before: p.compile(bucket.Shape, slices.DeleteFunc(r.Terms(), func(term *policy.Expr) bool {
			return slices.ContainsFunc(r.Added, func(a policy.Added) bool { return a.Span.Start <= term.Span.Start && term.Span.End <= a.Span.End })
		}))}
		if t.before.Never() {
			continue
		}
		for _, added := range r.Added {
			t.clauses, t.since = append(t.clauses, p.compile(bucket.Shape, r.Clauses[added.Clause].Terms())), append(t.since, latestDate(added.Comment))
		}
		tightenings = append(tightenings, t)
	}
	if len(tightenings) == 0 {
		return
	}
	today := p.numbered().Policy(bucket.Shape, p.set.Rules)
	for i, at := range bucket.Points {
		request := p.Log.Requests[bucket.Requests[i]]
		mayForbid := func(forbid grants.RuleTest) bool { return forbid.MayHold(at) }
		if request.Allowed || today.Allows(at) == grants.Yes || slices.ContainsFunc(today.Forbids, mayForbid) {
			continue
		}
		for _, t := range tightenings {
			culprits := t.culprits(at, request.Last)
			for _, added := range culprits {
				denials.add(blame{asWritten(t.rule), added, len(culprits) > 1}, request)
			}
		}
	}
}

// culprits returns the clauses that stop a request which the rule would otherwise allow.
func (t tightening) culprits(at grants.Point, when int64) []int {
	if t.before.At(at) != grants.Yes {
		return nil
	}
	var culprits []int
	for i, clause := range t.clauses {
		if !clause.MayHold(at) && (when == 0 || when >= t.since[i]) {
			culprits = append(culprits, i)
		}
	}
	return culprits
}

var date = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

// latestDate finds the end of the logs that a clause rests on in its comment, in Unix seconds; 0 if it is not there.
func latestDate(comment string) int64 {
	var latest int64
	for _, text := range date.FindAllString(comment, -1) {
		if day, err := time.Parse(time.DateOnly, text); err == nil {
			latest = max(latest, day.Unix())
		}
	}
	return latest
}

// revert removes a clause with its comment and the line break before them.
func revert(r *policy.Rule, added policy.Added) diag.Edit {
	span := diag.Span{Start: r.Head.End, End: added.Span.End}
	if added.Clause > 0 {
		span.Start = r.Clauses[added.Clause-1].Span.End
	}
	if len(r.File.CommentsIn(diag.Span{Start: span.Start, End: added.Span.Start})) > 0 {
		return removal(r.File, added.Span)
	}
	return diag.Edit{Span: span}
}
