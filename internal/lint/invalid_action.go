package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

var invalidAction = Check{
	Name: "invalid-action", Severity: diag.SeverityError,
	Summary: "An entity in the action's scope that is not an action",
	run: func(p *pass) {
		p.inspect(func(r *policy.Rule, e *policy.Expr) {
			if uid, _ := e.Entity(); isMisplacedInActionScope(r, e) {
				p.flag(r, e.Span, "%s is not of type `Action`, so Rust Cedar rejects the file; actions and their groups are written `Action::\"name\"`, after any namespace",
					quote(e)).replace(r.File.TypeSpan(e), string(uid.Type[:len(uid.Type)-len(policy.BaseName(uid.Type))])+"Action")
			}
		})
	},
}

func isMisplacedInActionScope(r *policy.Rule, e *policy.Expr) bool {
	uid, ok := e.Entity()
	scope := r.Scope[policy.Action]
	return ok && scope != nil && scope.Span.Start <= e.Span.Start && e.Span.End <= scope.Span.End && !schema.IsAction(uid.Type)
}
