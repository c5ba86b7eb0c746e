package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unguardedTag = Check{
	Name: "unguarded-tag", Severity: diag.SeverityError,
	Summary: "A permit that calls `getTag` without `hasTag`",
	run: func(p *pass) {
		for r, fault := range p.faults(policy.UnguardedTag) {
			if !r.Permit() {
				continue
			}
			if f := flagUnguarded(p, r, fault); p.declared == nil {
				f.lower(diag.SeverityWarning)
			}
		}
	},
}
