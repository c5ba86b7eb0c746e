package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var permitAll = Check{
	Name: "permit-all", Severity: diag.SeverityWarning,
	Summary: "A permit of every request",
	run: func(p *pass) {
		for _, r := range p.written {
			if r.Permit() && !slices.ContainsFunc(r.Terms(), func(term *policy.Expr) bool { return !p.alwaysTrue(term) }) {
				p.flagRule(r, "this permit lets anyone do anything that no forbid stops, and other permits make no difference; narrow its scope or add a condition")
			}
		}
	},
}

func (p *pass) alwaysTrue(e *policy.Expr) bool {
	value, _, known := p.constant(e)
	return known && value
}
