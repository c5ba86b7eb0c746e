package lint

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// tests returns the operands of e that are conditions, if e is a logical operator.
func tests(e *policy.Expr) []*policy.Expr {
	switch e.Node.(type) {
	case ast.NodeTypeAnd:
		return policy.Split[ast.NodeTypeAnd](e)
	case ast.NodeTypeOr:
		return policy.Split[ast.NodeTypeOr](e)
	case ast.NodeTypeNot, ast.NodeTypeIfThenElse:
		return e.Args
	default:
		return nil
	}
}

func encloses(e, part *policy.Expr) bool {
	return e.Span.Start <= part.Span.Start && part.Span.End <= e.Span.End
}

// enclosingTest returns the smallest condition around part, and whether its being true helps the rule to match.
// It fails within the test of an if, which helps neither way.
func enclosingTest(r *policy.Rule, part *policy.Expr) (test *policy.Expr, helps, ok bool) {
	holds := func(e *policy.Expr) bool { return encloses(e, part) }
	for _, clause := range r.Clauses {
		if !holds(clause.Body) {
			continue
		}
		for test, helps = clause.Body, !clause.Unless; ; {
			operands := tests(test)
			i := slices.IndexFunc(operands, holds)
			switch operator := policy.Operator(test.Node); {
			case i < 0:
				return test, helps, true
			case operator == "if" && i == 0:
				return nil, false, false
			case operator == "!":
				helps = !helps
			}
			test = operands[i]
		}
	}
	return nil, false, false
}

// parenthesised returns text to stand in place of e, in parentheses unless e has them or is a whole clause.
func parenthesised(r *policy.Rule, e *policy.Expr, text string) string {
	if e.Outer != e.Span || slices.ContainsFunc(r.Clauses, func(c policy.Clause) bool { return c.Body == e }) {
		return text
	}
	return "(" + text + ")"
}
