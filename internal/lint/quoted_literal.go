package lint

import (
	"regexp"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var quotedLiteral = Check{
	Name: "quoted-literal", Severity: diag.SeverityWarning,
	Summary: "A set or an entity inside quotes, which makes it a string",
	run: func(p *pass) {
		p.inspect(func(r *policy.Rule, e *policy.Expr) {
			if !slices.Contains([]string{"==", "!=", "contains"}, policy.Operator(e.Node)) {
				return
			}
			for _, operand := range e.Args {
				if text, ok := policy.Literal[types.String](operand.Node); ok && !p.isFaulty(r, e) && !p.isFaulty(r, operand) {
					flagQuoted(p, r, operand, string(text))
				}
			}
		})
	},
}

var (
	looksLikeSet    = regexp.MustCompile(`^\[\s*(["'].*["']|[\w:]+::".*"|-?\d+(\s*,\s*-?\d+)+)\s*\]$`)
	looksLikeEntity = regexp.MustCompile(`^\w+(::\w+)*::".*"$`)
)

func flagQuoted(p *pass, r *policy.Rule, e *policy.Expr, text string) {
	var meant string
	switch {
	case looksLikeSet.MatchString(text):
		meant = "a set"
	case looksLikeEntity.MatchString(text):
		meant = "an entity"
	default:
		return
	}
	f := p.flag(r, e.Span, "%s is a string and not %s, so it equals only that very text; remove the outer quotes", quote(e), meant)
	if node, err := policy.ParseExpression(text); err == nil {
		f.replace(e.Span, policy.Format(node))
	}
}

func (p *pass) isFaulty(r *policy.Rule, e *policy.Expr) bool {
	return p.broken(r) && slices.ContainsFunc(p.analysis(r).Faults, func(f policy.Fault) bool { return f.Expr == e })
}
