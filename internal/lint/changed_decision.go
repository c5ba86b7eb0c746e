package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var changedDecision = Check{
	Name: "changed-decision", Severity: diag.SeverityWarning, Needs: needsLogs, wholeSet: true, uses: []string{needsEntities},
	Summary: "Logged decisions that today's policy and entities would not repeat",
	run: func(p *pass) {
		traffic := p.replayed()
		for _, t := range traffic.nowDenied.all {
			flagNowDenied(p, t)
		}
		for _, t := range traffic.unmatched.all {
			p.flagSource("", "no permit is for %s by a %s on a %s, yet the log shows %s of that kind as allowed{example}; check that the log belongs to these policies",
				quoteValue(t.key.Action), quoteType(t.key.Principal), quoteType(t.key.Resource), english.Count(t.count, "request")).naming(p.sample(t.example))
		}
		for _, t := range traffic.nowAllowed.all {
			flagNowAllowed(p, t)
		}
	},
}

func flagNowDenied(p *pass, t *tally[place]) {
	r, cause, terms := t.key.rule, "this forbid now denies", t.key.rule.Terms()
	if r.Permit() {
		cause, terms = "this test, in the permit that comes closest, now stops", terms[t.key.term:t.key.term+1]
	}
	// What reads only the resource's attributes mostly follows its life: drafted, approved, closed.
	ofState := slices.ContainsFunc(terms, func(term *policy.Expr) bool { return term.Span.Start > r.Head.End && reads(term, "resource") }) &&
		!slices.ContainsFunc(terms, func(term *policy.Expr) bool { return reads(term, "principal") || reads(term, "context") })
	remedy, severity := "if neither the rules nor the data were meant to change, those users are locked out", diag.SeverityWarning
	if ofState {
		remedy, severity = "that is harmless if the resources have changed state since, and a lock-out otherwise", diag.SeverityNote
	}
	p.flagPlace(t.key, "%s %s that the log shows as allowed{example}; %s", cause, english.Count(t.count, "request"), remedy).
		naming(p.sample(t.example)).lower(severity)
}

func flagNowAllowed(p *pass, t *tally[place]) {
	r, requests := t.key.rule, english.Count(t.count, "request")
	isRequested := func(e *policy.Expr) bool {
		action, _ := e.Entity()
		return action == p.Log.UIDs[t.example.Action]
	}
	if scope := r.Scope[policy.Action]; scope != nil && !p.replayed().used[r] && !slices.ContainsFunc(namedActions(r), isRequested) {
		p.flag(r, scope.Span, "this permit allows %s through an action group{example}, but the log shows only denials; "+
			"check that the application gives Cedar the action groups, from the schema or among the entities", requests).naming(p.sample(t.example))
		return
	}
	p.flagRule(r, "this permit now allows %s that the log shows as denied{example}; check that the rules or the data were meant to change",
		requests).naming(p.sample(t.example)).lower(diag.SeverityNote)
}
