package lint

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var failOpenForbid = Check{
	Name: "fail-open-forbid", Severity: diag.SeverityError, uses: []string{needsSchema, needsEntities},
	Summary: "A forbid that can fail with an error, which lets the request through",
	run: func(p *pass) {
		for _, r := range p.written {
			if !r.Permit() {
				findUnguardedReads(p, r)
				findOverflows(p, r)
			}
		}
		for r, fault := range p.faults(policy.MissingAttribute, policy.ComputedArgument) {
			if r.Permit() {
				continue
			}
			if f := p.flagFault(r, fault, skipped(r)); p.declared == nil {
				f.lower(diag.SeverityWarning)
			}
		}
	},
}

func findUnguardedReads(p *pass, r *policy.Rule) {
	unguarded := map[*policy.Expr]bool{}
	inner := map[*policy.Expr]bool{}
	faults := slices.DeleteFunc(slices.Clone(p.analysis(r).Faults), func(f policy.Fault) bool {
		return f.Kind != policy.UnguardedAttribute && f.Kind != policy.UnguardedTag
	})
	for _, fault := range faults {
		unguarded[fault.Expr], inner[fault.Expr.Args[0]] = true, true
	}
	reported := map[string]bool{}
	for _, fault := range faults {
		if inner[fault.Expr] || reported[fault.Guard] {
			continue
		}
		reported[fault.Guard] = true
		var chain []*policy.Expr
		for e := fault.Expr; unguarded[e]; e = e.Args[0] {
			chain = append(chain, e)
		}
		slices.Reverse(chain)
		flagFailOpen(p, r, fault, chain)
	}
}

// flagFailOpen reports a chain of unguarded reads, innermost first, at the last of them.
func flagFailOpen(p *pass, r *policy.Rule, fault policy.Fault, chain []*policy.Expr) {
	var guards []string
	for _, read := range chain {
		guards = append(guards, policy.Format(policy.GuardFor(read.Node)))
	}
	guard := strings.Join(guards, " && ")
	fault.Remedy = "test " + policy.Quote(guard) + " and decide what its absence means"
	f := flagUnguardedForbid(p, r, fault, chain)
	// The offered edit denies the request where the attribute is absent.
	if test, helps, ok := enclosingTest(r, fault.Expr); ok && helps {
		f.replace(test.Span, parenthesised(r, test, "if "+guard+" then "+r.File.Slice(test.Span)+" else true"))
	} else if ok {
		f.replace(test.Span, parenthesised(r, test, guard+" && "+r.File.Slice(test.Span)))
	}
}

// flagUnguardedForbid makes it an error only where the schema or an entity shows that the value can be absent.
func flagUnguardedForbid(p *pass, r *policy.Rule, fault policy.Fault, chain []*policy.Expr) *finding {
	consequence := "where it is absent " + skipped(r)
	if p.declared != nil {
		return p.flagFault(r, fault, consequence)
	}
	for _, read := range chain {
		if lacking, ok := p.absentFor(r, read); ok {
			return p.flagFault(r, ofAbsence(fault, read), consequence).naming(suchAs(lacking))
		}
	}
	if fault.Kind == policy.UnguardedAttribute {
		fault.Remedy += ", or add a schema that requires it"
	}
	return p.flagFault(r, fault, consequence).lower(diag.SeverityWarning)
}

// findOverflows reports a sum or product with a value from the request that the rule does not bound by itself.
func findOverflows(p *pass, r *policy.Rule) {
	compared := map[string]bool{}
	inspectRule(r, func(e *policy.Expr) {
		switch e.Node.(type) {
		case ast.NodeTypeLessThan, ast.NodeTypeLessThanOrEqual, ast.NodeTypeGreaterThan, ast.NodeTypeGreaterThanOrEqual:
			compared[contextAttribute(e.Args[0])], compared[contextAttribute(e.Args[1])] = true, true
		case ast.NodeTypeMult, ast.NodeTypeAdd:
			for _, operand := range e.Args {
				if name := contextAttribute(operand); name != "" && !compared[name] {
					p.flag(r, e.Span, "%s overflows if %s is large enough, so %s; compare it with a limit first",
						quote(e), policy.Quote(name), skipped(r)).lower(diag.SeverityNote)
					return
				}
			}
		}
	})
}

// contextAttribute returns the text of e if it is a chain of attributes of the context, else "".
func contextAttribute(e *policy.Expr) string {
	if rootOf(e) != "context" {
		return ""
	}
	return policy.Format(e.Node)
}
