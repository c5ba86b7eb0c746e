package policy

import (
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"

	"github.com/cedar-cinch/cinch/internal/schema"
)

// Validate checks the rule against a schema in strict mode.
func (r *Rule) Validate(s *schema.Schema) error {
	joined := *r.AST
	all := ast.True()
	for _, clause := range r.Clauses {
		for _, term := range clause.Terms() {
			all = all.And(ast.NewNode(term.Node))
		}
	}
	joined.Conditions = []ast.ConditionType{{Condition: ast.ConditionWhen, Body: all.AsIsNode()}}
	return validate.New(s.Schema).Policy("", &joined)
}
