package tighten

import (
	"context"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

var protected = &hold{barred, "it would remove access that the keep setting protects"}

// bar returns the reason why a condition may not even be suggested.
func (v *review) bar(ctx context.Context, o *option) *hold {
	switch {
	case slices.ContainsFunc(v.Rejected, func(r Rejection) bool { return v.rejects(r, o) }):
		return &hold{barred, "it was rejected"}
	case v.asksForAftermath(o):
		o.aftermath = true
		return &hold{barred, "it asks for the state that a request leaves behind"}
	case o.fit.breaksKept || v.removesKeptGrants(ctx, o):
		o.unusable = true
		return protected
	case v.invalidates(v.rule.Rule, append(v.rule.addedNodes(), o.node)) != nil:
		o.unusable = true
		return &hold{barred, "the rule would no longer pass validation"}
	default:
		return nil
	}
}

// asksForAftermath reports whether a condition fits only because the rule's requests changed what it reads.
func (v *review) asksForAftermath(o *option) bool {
	return o.ReadsOnly(candidate.Resource) && slices.ContainsFunc(v.rule.parts, func(p *part) bool {
		return p.loosened != nil && v.volatile[attribute{p.Resource, o.Terms[0].Text}]
	})
}

func (r *rule) addedNodes() []ast.IsNode {
	nodes := make([]ast.IsNode, len(r.added))
	for i, o := range r.added {
		nodes[i] = o.node
	}
	return nodes
}

// rejects reports whether a rejection names a condition, or one that removes the same access.
func (v *review) rejects(r Rejection, o *option) bool {
	if r.ID == o.id() {
		return true
	}
	rejected, err := policy.ParseExpression(r.Condition)
	// A rule without an @id is named by its place, which shifts. Its rejections are known by their ids.
	if err != nil || r.Rule != v.rule.Name && (&option{rule: v.rule, text: r.Condition}).id() != r.ID {
		return false
	}
	if v.NoEntities {
		return policy.Format(rejected) == o.text
	}
	for part, p := range v.rule.parts {
		if !v.sameOn(p, o.tests[part], v.universe.Compile(p.Shape, rejected)) {
			return false
		}
	}
	return true
}

// sameOn reports whether two tests keep the same of a sample of a part's exclusive access. A nil one keeps all.
func (v *review) sameOn(p *part, a, b *grants.Test) bool {
	if a == nil {
		a = v.universe.Compile(p.Shape)
	}
	blockers := p.blockers()
	_, contexts := grants.ContextClasses(p.contexts, append(slices.Clone(blockers), p.test, a, b)...)
	sample := p.sampleRows(mostGrantsInView / max(p.principals.Listed, 1))
	for _, context := range spread(contexts, mostClasses) {
		for _, row := range exclusiveRows(sample, p.principals.Listed, p.test, blockers, []int32{context}) {
			other := slices.Clone(row.Grants)
			a.Narrow(row.Grants, row.Resource, context)
			if b.Narrow(other, row.Resource, context); !slices.Equal(row.Grants, other) {
				return false
			}
		}
	}
	return true
}

// removesKeptGrants looks, without sampling, for a grant of the keep permits that a condition would deny.
func (v *review) removesKeptGrants(ctx context.Context, o *option) bool {
	for part, p := range v.rule.parts {
		test := o.tests[part]
		if test == nil || len(p.keep.Permits) == 0 {
			continue
		}
		if v.NoEntities {
			return true // Without entities there is no telling what the permits cover.
		}
		blockers := p.blockers()
		_, contexts := grants.ContextClasses(p.contexts, slices.Concat(blockers, p.keep.Tests(), []*grants.Test{p.test, test})...)
		everyone, row := grants.AllBits(p.principals.Listed), grants.NewBits(p.principals.Listed)
		for resource := range int32(p.resources.Listed) {
			for _, c := range contexts {
				copy(row, everyone)
				lost := p.test.Narrow(row, resource, c) && test.Exclude(row, resource, c) && p.keep.Narrow(row, resource, c) &&
					excludeAll(blockers, row, resource, c)
				if lost || ctx.Err() != nil {
					return true
				}
			}
		}
	}
	return false
}
