package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
)

var evaluationError = Check{
	Name: "evaluation-error", Severity: diag.SeverityError, Needs: needsLogs, uses: []string{needsEntities},
	Summary: "A rule that fails with an error on logged requests",
	run: func(p *pass) {
		for _, t := range p.replayed().failed.all {
			r := t.key.rule
			f := p.flagPlace(t.key, "this fails with an error on %s{example}, so %s; guard the read with `has`, or correct the data",
				english.Count(t.count, "logged request"), skipped(r))
			if f.naming(p.sample(t.example) + errorMessage(p, t)); r.Permit() {
				f.lower(diag.SeverityWarning)
			}
		}
	},
}

// errorMessage asks cedar-go what goes wrong with the example.
func errorMessage(p *pass, t *tally[place]) string {
	rules := slices.DeleteFunc(slices.Clone(p.set.Rules), func(r *policy.Rule) bool { return asWritten(r) != t.key.rule })
	one := *p.Log
	one.Requests = append(one.Requests[:0:0], t.example)
	for _, failure := range replay.New(rules, p.store, &one).Decide(t.example).Errors {
		return ": " + policy.EscapeHidden(failure.Message)
	}
	return ""
}
