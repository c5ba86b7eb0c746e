package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
)

const syntaxErrorName = "syntax-error"

var syntaxError = Check{
	Name: syntaxErrorName, Severity: diag.SeverityError,
	Summary: "Text that is not Cedar",
	run: func(p *pass) {
		for _, problem := range p.set.SyntaxErrors {
			f := p.flagFile(problem.File, problem.Span, "%s, so the file does not load; %s", problem.What, problem.Remedy)
			if problem.Replacement != "" {
				f.replace(problem.Span, problem.Replacement)
			}
		}
	},
}
