package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
)

var unusedPermit = Check{
	Name: "unused-permit", Severity: diag.SeverityNote, Needs: needsLogs, uses: []string{needsEntities},
	Summary: "A permit that allows none of the logged requests",
	run: func(p *pass) {
		linked := map[string]bool{}
		for _, r := range p.set.Rules {
			linked[asWritten(r).Identity] = true
		}
		// A logged allow that a permit just misses today was probably its own, before the data changed.
		missed := map[*policy.Rule]bool{}
		for _, t := range p.replayed().nowDenied.all {
			missed[t.key.rule] = true
		}
		if p.declared == nil {
			for r := range replay.UnknownGroups(p.ctx, p.set.Rules, p.store, p.Log) {
				missed[asWritten(r)] = true
			}
		}
		for _, r := range p.written {
			// A template without links here may have them elsewhere.
			if r.Permit() && linked[r.Identity] && !r.Exempt() && !p.moot(r) && !p.replayed().used[r] && !missed[r] {
				p.flagRule(r, "this permit allowed none of the %s, so it may be access that nobody needs; remove it, or mark it `@cinch(\"off\")` if it is for rare cases", p.extent())
			}
		}
	},
}
