package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
)

var overriddenPermit = Check{
	Name: "overridden-permit", Severity: diag.SeverityWarning, uses: []string{needsSchema},
	Summary: "A permit that a forbid always overrides",
	run: func(p *pass) {
		for _, r := range p.written {
			if forbid := p.related().override[r]; forbid != nil {
				p.flagRule(r, "%s denies all that this permit allows, and a forbid always wins; make the exception with `unless` in the forbid, or remove the permit", mention(forbid))
			}
		}
	},
}
