package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unguardedAttribute = Check{
	Name: "unguarded-attribute", Severity: diag.SeverityError, Needs: needsSchema,
	Summary: "A permit that reads an optional attribute without `has`",
	run: func(p *pass) {
		for r, fault := range p.faults(policy.UnguardedAttribute) {
			if r.Permit() {
				flagUnguarded(p, r, fault)
			}
		}
	},
}

// flagUnguarded reports a permit's read and offers to put the guard before the test that holds it.
func flagUnguarded(p *pass, r *policy.Rule, fault policy.Fault) *finding {
	f := p.flagFault(r, fault, "where it is absent Cedar skips the whole permit")
	if test, _, ok := enclosingTest(r, fault.Expr); ok {
		f.replace(test.Span, parenthesised(r, test, fault.Guard+" && "+r.File.Slice(test.Span)))
	}
	return f
}
