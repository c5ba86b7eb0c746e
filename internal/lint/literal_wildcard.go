package lint

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var literalWildcard = Check{
	Name: "literal-wildcard", Severity: diag.SeverityWarning,
	Summary: "A `*` where it is an ordinary character",
	run: func(p *pass) {
		p.inspect(func(r *policy.Rule, e *policy.Expr) {
			switch n := e.Node.(type) {
			case ast.NodeTypeEquals, ast.NodeTypeNotEquals:
				flagComparedWildcard(p, r, e, e.Args[0], e.Args[1])
				flagComparedWildcard(p, r, e, e.Args[1], e.Args[0])
			case ast.NodeTypeContains:
				for _, member := range e.Args[0].Args {
					if text, _ := policy.Literal[types.String](member.Node); text != "*" && strings.Contains(string(text), "*") {
						p.flag(r, member.Span, "`contains` takes the `*` in %s literally, so it matches only that very text; test the pattern with `like`", quote(member))
					}
				}
			case ast.NodeValue:
				if uid, _ := n.Value.(types.EntityUID); strings.Contains(string(uid.ID), "*") && !p.exists(uid) {
					p.flag(r, e.Span, "an entity's id has no wildcards, so %s is the one entity with that very id; use `is` for a whole type or `in` for a group", quote(e))
				}
			}
		})
	},
}

func flagComparedWildcard(p *pass, r *policy.Rule, comparison, subject, literal *policy.Expr) {
	text, _ := policy.Literal[types.String](literal.Node)
	if !strings.Contains(string(text), "*") {
		return
	}
	operator := policy.Operator(comparison.Node)
	f := p.flag(r, literal.Span, "`%s` takes the `*` in %s literally, so it matches only that very text; use `like` for a pattern", operator, quote(literal))
	if text == "*" {
		f.lower(diag.SeverityNote) // Data often holds a lone star as a value.
		return
	}
	like := r.File.Slice(subject.Outer) + " like " + r.File.Slice(literal.Span)
	if operator == "!=" {
		like = "!(" + like + ")"
	}
	f.replace(comparison.Span, like)
}
