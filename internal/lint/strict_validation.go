package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

const failsValidation = "the rule fails strict validation"

var strictValidation = Check{
	Name: "strict-validation", Severity: diag.SeverityError, Needs: needsSchema,
	Summary: "A rule that does not fit the schema",
	run: func(p *pass) {
		for r, fault := range p.faults(policy.Undeclared, policy.NotStrict, policy.MissingAttribute, policy.ComputedArgument) {
			switch {
			case fault.Kind == policy.Undeclared && isMisplacedInActionScope(r, fault.Expr):
			case fault.Kind == policy.Undeclared:
				p.flagFault(r, fault, "no request has it and "+failsValidation)
			case fault.Kind == policy.NotStrict, fault.Kind == policy.ComputedArgument && r.Permit():
				p.flagFault(r, fault, failsValidation)
			case r.Permit():
				p.flagFault(r, fault, skipped(r))
			}
		}
	},
}
