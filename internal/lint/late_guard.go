package lint

import (
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var lateGuard = Check{
	Name: "late-guard", Severity: diag.SeverityWarning,
	Summary: "A `has` test that comes after the read it should protect",
	run: func(p *pass) {
		if p.declared != nil {
			return // The schema says whether the attribute needs a guard.
		}
		for _, r := range p.written {
			if r.Permit() {
				findLateGuards(p, r)
			}
		}
	},
}

func findLateGuards(p *pass, r *policy.Rule) {
	tested := map[string]int{}
	inspectRule(r, func(e *policy.Expr) {
		if _, ok := e.Node.(ast.NodeTypeHas); ok {
			tested[policy.Format(e.Node)] = e.Span.Start
		}
	})
	for _, fault := range p.analysis(r).Faults {
		if fault.Kind == policy.UnguardedAttribute && tested[fault.Guard] > fault.Expr.Span.Start {
			p.flag(r, fault.Expr.Span, "%s is read before the rule tests %s, so where it is absent Cedar skips the whole permit; put the test first",
				quote(fault.Expr), policy.Quote(fault.Guard))
		}
	}
}
