package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
)

var unusedPermit = Check{
	Name: "unused-permit", Severity: diag.SeverityNote, Needs: needsLogs, uses: []string{needsEntities},
	Summary: "A permit that allows none of the logged requests",
	run: func(p *pass) {
		linked := map[string]bool{}
		for _, r := range p.set.Rules {
			linked[asWritten(r).Identity] = true
		}
		for _, r := range p.written {
			// A template without links here may have them elsewhere.
			if r.Permit() && linked[r.Identity] && !r.Exempt() && !p.moot(r) && !p.replayed().used[r] {
				p.flagRule(r, "this permit allowed none of the %s, so it may be access that nobody needs; remove it, or mark it `@cinch(\"off\")` if it is for rare cases", p.extent())
			}
		}
	},
}
