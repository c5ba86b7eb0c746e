package lint

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint/fact"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var constantCondition = Check{
	Name: "constant-condition", Severity: diag.SeverityWarning, uses: []string{needsSchema},
	Summary: "A condition that is always true or never true",
	run: func(p *pass) {
		for _, r := range p.written {
			before := len(p.pending)
			for _, clause := range r.Clauses {
				findConstants(p, r, clause, clause.Body)
			}
			if len(p.pending) > before {
				continue
			}
			if earlier, later, ok := p.related().prover.Contradiction(fact.OfRule(r)); ok {
				p.flag(r, later.Expr.Span, "%s, so %s; correct one of them", conflict(earlier, later), dead(r))
			}
		}
	},
}

func findConstants(p *pass, r *policy.Rule, clause policy.Clause, e *policy.Expr) {
	operands := tests(e)
	before := len(p.pending)
	for i, operand := range operands {
		if _, isLiteral := operand.Node.(ast.NodeValue); i == 0 || !isLiteral || policy.Operator(e.Node) != "if" {
			findConstants(p, r, clause, operand)
		}
	}
	if len(p.pending) > before {
		return
	}
	value, why, known := p.constant(e)
	// A rule that the schema makes impossible has its own finding.
	if analysis := p.analysis(r); !known && analysis.Obstacle == nil && analysis.Never[e] != "" && !p.broken(r) {
		value, why, known = false, analysis.Never[e], true
	}
	if known {
		flagConstant(p, r, clause, e, value, why)
	}
}

func flagConstant(p *pass, r *policy.Rule, clause policy.Clause, e *policy.Expr, value bool, why string) {
	what := quote(e) + " is never true"
	if value {
		what = quote(e) + " is always true"
	}
	if why != "" {
		what += ": " + why
	}
	_, isLiteral := e.Node.(ast.NodeValue)
	isTerm := e == clause.Body || !clause.Unless && slices.Contains(clause.Terms(), e)
	switch {
	case !isTerm:
		p.flag(r, e.Span, "%s, so the condition does not test what it seems to; correct or remove it", what)
	case value == clause.Unless:
		p.flag(r, e.Span, "%s, so %s; correct it or remove the rule", what, dead(r))
	case !isLiteral:
		p.flag(r, e.Span, "%s, so it restricts nothing; correct or remove it", what)
	default:
		f := p.flag(r, e.Span, "%s restricts nothing here; remove it", quote(e)).lower(diag.SeverityNote)
		if e == clause.Body {
			offerClauseRemoval(f, r, clause)
		}
	}
}

func offerClauseRemoval(f *finding, r *policy.Rule, clause policy.Clause) {
	span := diag.Span{Start: r.Head.End, End: clause.Span.End}
	for _, earlier := range r.Clauses {
		if earlier.Span.End <= clause.Span.Start {
			span.Start = earlier.Span.End
		}
	}
	if len(r.File.CommentsIn(span)) == 0 {
		f.mend("Remove the clause", diag.Edit{Span: span})
	}
}

// constant returns the value that a condition has whenever it has one, and perhaps the reason.
func (p *pass) constant(e *policy.Expr) (value bool, why string, known bool) {
	if isClosed(e) {
		result, err := eval.Eval(e.Node, eval.Env{})
		b, ok := result.(types.Boolean)
		return bool(b), "", err == nil && ok
	}
	switch operator := policy.Operator(e.Node); operator {
	case "&&", "||":
		value = operator == "||"
		if slices.ContainsFunc(tests(e), func(operand *policy.Expr) bool { return ast.Equal(ast.NewNode(operand.Node), ast.Boolean(value)) }) {
			return value, "", true
		}
		if earlier, later, ok := p.related().prover.Contradiction(fact.Of(e, !value)); ok && value {
			return true, fmt.Sprintf("%s and %s leave no case out", quote(earlier.Expr), quote(later.Expr)), true
		} else if ok {
			return false, conflict(earlier, later), true
		}
	case "==", "<=", ">=", "in", "containsAll", "!=", "<", ">":
		same := ast.Equal(ast.NewNode(e.Args[0].Node), ast.NewNode(e.Args[1].Node))
		return !slices.Contains([]string{"!=", "<", ">"}, operator), "both sides are the same", same
	case "like":
		like, _ := e.Node.(ast.NodeTypeLike)
		return true, "the pattern matches every string", like.Value.Equal(types.NewPattern(types.Wildcard{}))
	}
	return false, "", false
}

func conflict(earlier, later fact.Fact) string {
	return fmt.Sprintf("%s and %s rule each other out", quote(earlier.Expr), quote(later.Expr))
}

// isClosed reports whether an expression depends on neither the request nor the entities.
func isClosed(e *policy.Expr) bool {
	switch e.Node.(type) {
	case ast.NodeTypeVariable, ast.NodeTypeIn, ast.NodeTypeIsIn, ast.NodeTypeHas, ast.NodeTypeAccess, ast.NodeTypeHasTag, ast.NodeTypeGetTag:
		return false
	default:
		return !slices.ContainsFunc(e.Args, func(arg *policy.Expr) bool { return !isClosed(arg) })
	}
}
