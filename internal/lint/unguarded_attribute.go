package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unguardedAttribute = Check{
	Name: "unguarded-attribute", Severity: diag.SeverityError, Needs: needsSchema, fallback: needsEntities, uses: []string{needsSchema},
	Summary: "A permit that reads an optional attribute without `has`",
	run: func(p *pass) {
		for r, fault := range p.faults(policy.UnguardedAttribute) {
			switch {
			case !r.Permit():
			case p.declared != nil:
				flagUnguarded(p, r, fault)
			default:
				flagIfAbsent(p, r, fault)
			}
		}
	},
}

func flagIfAbsent(p *pass, r *policy.Rule, fault policy.Fault) {
	lacking, ok := p.absentFor(r, fault.Expr)
	if !ok {
		return
	}
	f := flagUnguarded(p, r, ofAbsence(fault, fault.Expr)).naming(suchAs(lacking)).lower(diag.SeverityWarning)
	// Where the rule needs the test to be true, the guard would leave every decision as it is.
	test, _, _ := enclosingTest(r, fault.Expr)
	if slices.ContainsFunc(r.Clauses, func(c policy.Clause) bool { return !c.Unless && slices.Contains(c.Terms(), test) }) {
		f.lower(diag.SeverityNote)
	}
}

// flagUnguarded reports a permit's read and offers to put the guard before the test that holds it.
func flagUnguarded(p *pass, r *policy.Rule, fault policy.Fault) *finding {
	f := p.flagFault(r, fault, "where it is absent Cedar skips the whole permit")
	if test, _, ok := enclosingTest(r, fault.Expr); ok {
		f.replace(test.Span, parenthesised(r, test, fault.Guard+" && "+r.File.Slice(test.Span)))
	}
	return f
}
