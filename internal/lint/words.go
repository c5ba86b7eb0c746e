package lint

import (
	"fmt"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/policy"
)

func effect(r *policy.Rule) string {
	if r.Permit() {
		return "permit"
	}
	return "forbid"
}

// skipped says what follows from an evaluation error.
func skipped(r *policy.Rule) string {
	if r.Permit() {
		return "Cedar skips this permit and denies what it should allow"
	}
	return "Cedar skips this forbid and may allow what it should deny"
}

// dead says what follows when a rule never matches.
func dead(r *policy.Rule) string {
	if r.Permit() {
		return "this permit allows nothing"
	}
	return "this forbid protects nothing"
}

// mention names another rule and says where it is.
func mention(r *policy.Rule) string {
	return fmt.Sprintf("%s (%s:%d)", policy.Quote(r.Name), r.File.Path, r.Position.Line)
}

func quote(e *policy.Expr) string { return policy.Quote(policy.Format(e.Node)) }

func quoteValue(v types.Value) string { return policy.Quote(policy.FormatValue(v)) }

func quoteType(t types.EntityType) string { return policy.Quote(string(t)) }
