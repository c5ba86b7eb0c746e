package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
)

var brokenLink = Check{
	Name: "broken-link", Severity: diag.SeverityError,
	Summary: "A template link that does not fit its template",
	run: func(p *pass) {
		if len(p.set.SyntaxErrors) > 0 {
			return // The template may be among the rules that could not be read.
		}
		for _, problem := range p.set.BrokenLinks {
			p.flagFile(problem.File, problem.Span, "%s, so the policies do not load; %s", problem.What, problem.Remedy)
		}
	},
}
