package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var typeError = Check{
	Name: "type-error", Severity: diag.SeverityError, uses: []string{needsSchema},
	Summary: "An operator on values that it cannot work on",
	run: func(p *pass) {
		for r, fault := range p.faults(policy.WrongType) {
			p.flagFault(r, fault, skipped(r))
		}
		for r, fault := range p.faults(policy.Mismatch) {
			p.flagFault(r, fault, "they are never equal")
		}
	},
}
