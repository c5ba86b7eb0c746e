package lint

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var namespaceMismatch = Check{
	Name: "namespace-mismatch", Severity: diag.SeverityWarning, uses: []string{needsEntities},
	Summary: "One type spelt with and without its namespace",
	run: func(p *pass) {
		if p.declared != nil {
			return // Validation knows the right spelling.
		}
		uses := map[types.EntityType]int{}
		written, seen := spellings{}, spellings{}
		p.inspect(func(_ *policy.Rule, e *policy.Expr) {
			if t, ok := policy.NamedType(e.Node); ok {
				uses[t]++
				written.add(t)
			}
		})
		for _, t := range p.seenTypes() {
			seen.add(t)
		}
		p.inspect(func(r *policy.Rule, e *policy.Expr) {
			t, ok := policy.NamedType(e.Node)
			if !ok || slices.Contains(seen.of(t), t) {
				return
			}
			if others := seen.of(t); len(others) > 0 {
				flagSpelling(p, r, e, others[0], "the data has")
			} else if other, ok := usualSpelling(t, written.of(t), uses); ok {
				flagSpelling(p, r, e, other, "other rules have")
			}
		})
	},
}

// spellings holds types by their name without the namespace.
type spellings map[string][]types.EntityType

func (s spellings) of(t types.EntityType) []types.EntityType { return s[policy.BaseName(t)] }

func (s spellings) add(t types.EntityType) {
	if !slices.Contains(s.of(t), t) {
		s[policy.BaseName(t)] = append(s.of(t), t)
	}
}

// usualSpelling compares only a bare name with a qualified one: two namespaces may well both have a User.
func usualSpelling(t types.EntityType, all []types.EntityType, uses map[types.EntityType]int) (types.EntityType, bool) {
	bare := types.EntityType(policy.BaseName(t))
	for _, other := range all {
		if t == bare && other != bare && uses[other] >= uses[t] || t != bare && other == bare && uses[other] > uses[t] {
			return other, true
		}
	}
	return "", false
}

func flagSpelling(p *pass, r *policy.Rule, e *policy.Expr, other types.EntityType, where string) {
	t, _ := policy.NamedType(e.Node)
	span := r.File.TypeSpan(e)
	p.flag(r, span, "this is %s where %s %s, and Cedar takes them for different types, so the test does not match them; use one spelling everywhere",
		quoteType(t), where, quoteType(other)).replace(span, string(other))
}

// seenTypes returns the types in the store and the log, sorted.
func (p *pass) seenTypes() []types.EntityType {
	var seen []types.EntityType
	for uid := range p.existing() {
		if !slices.Contains(seen, uid.Type) {
			seen = append(seen, uid.Type)
		}
	}
	slices.Sort(seen)
	return seen
}
