package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unusedAction = Check{
	Name: "unused-action", Severity: diag.SeverityNote, Needs: needsLogs, uses: []string{needsSchema},
	Summary: "A permitted action that nobody has requested",
	run: func(p *pass) {
		const message = "%s is in none of the %s, so it may be access that nobody needs; remove it, or check that the log covers it"
		// settled holds the actions that are in use, are groups or have been reported.
		settled, groups := p.requestedActions(), p.groupsWithMembers()
		for _, r := range p.written {
			for _, e := range namedActions(r) {
				if action, _ := e.Entity(); r.Permit() && !settled[action] && !groups[action] {
					// A permit that is wholly unused has its own finding.
					if settled[action] = true; p.replayed().used[r] && !r.Exempt() && !p.broken(r) {
						p.flag(r, e.Span, message, quote(e), p.extent())
					}
				}
			}
		}
		if p.declared == nil {
			return
		}
		covered := p.coveredActions()
		for _, action := range p.requestableActions() {
			if covered[action] && !settled[action] {
				p.flagAction(action, message, quoteValue(action), p.extent())
			}
		}
	},
}

// namedActions returns the actions and groups in a rule's scope.
func namedActions(r *policy.Rule) []*policy.Expr {
	scope := r.Scope[policy.Action]
	if scope == nil {
		return nil
	}
	if _, single := scope.Args[1].Entity(); single {
		return scope.Args[1:]
	}
	return scope.Args[1].Args
}
