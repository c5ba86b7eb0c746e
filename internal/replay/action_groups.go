package replay

import (
	"context"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// UnknownGroups finds the permits that seem to rely on an action group which, for want of a schema, has no members.
// Such a rule would look unused, or be judged on part of its requests. The sign is a logged allow that the
// policy denies, and that the rule would allow were its action in the group. It stops early once ctx ends.
func UnknownGroups(ctx context.Context, rules []*policy.Rule, entities *store.Store, log *accesslog.Log) map[*policy.Rule]types.EntityUID {
	known := map[types.EntityUID]bool{}
	for _, uid := range log.UIDs {
		if schema.IsAction(uid.Type) {
			known[uid] = true
			for _, group := range entities.Ancestors(uid) {
				known[group] = true
			}
		}
	}
	denied := sync.OnceValue(func() []denial { return deniedAllows(ctx, rules, entities, log) })
	groups := map[*policy.Rule]types.EntityUID{}
	for _, rule := range rules {
		for _, group := range actionsAfterIn(rule) {
			if !known[group] && rule.Permit() && wouldAllow(rule, group, denied(), entities, *log) {
				groups[rule] = group
				break
			}
		}
	}
	return groups
}

// actionsAfterIn returns each action that a rule tests with "action in".
func actionsAfterIn(rule *policy.Rule) (actions []types.EntityUID) {
	switch scope := rule.AST.Action.(type) {
	case ast.ScopeTypeIn:
		actions = append(actions, scope.Entity)
	case ast.ScopeTypeInSet:
		actions = append(actions, scope.Entities...)
	}
	collect := func(n ast.IsNode) bool {
		if literal, ok := n.(ast.NodeValue); ok {
			if uid, ok := literal.Value.(types.EntityUID); ok {
				actions = append(actions, uid)
			}
		}
		return true
	}
	for _, clause := range rule.AST.Conditions {
		ast.Inspect(ast.NewNode(clause.Body), func(n ast.IsNode) bool {
			if test, ok := n.(ast.NodeTypeIn); ok {
				if v, ok := test.Left.(ast.NodeTypeVariable); ok && v.Name == "action" {
					ast.Inspect(ast.NewNode(test.Right), collect)
				}
			}
			return true
		})
	}
	return actions
}

// A denial is a logged allow that no permit matches.
type denial struct {
	accesslog.Request
	certain bool
}

func deniedAllows(ctx context.Context, rules []*policy.Rule, entities *store.Store, log *accesslog.Log) (denied []denial) {
	replayer := New(rules, entities, log)
	for _, request := range log.Requests {
		if !request.Allowed || ctx.Err() != nil {
			continue
		}
		if verdict := replayer.Decide(request); len(verdict.Rules) == 0 {
			denied = append(denied, denial{request, !verdict.Incomplete})
		}
	}
	return denied
}

// wouldAllow puts the group in the place of each request's action, since every action is in itself.
func wouldAllow(rule *policy.Rule, group types.EntityUID, denied []denial, entities *store.Store, log accesslog.Log) bool {
	asGroup := int32(len(log.UIDs))
	log.UIDs, log.Requests = append(slices.Clip(log.UIDs), group), []accesslog.Request{{Action: asGroup}}
	replayer := New([]*policy.Rule{rule}, entities, &log)
	return slices.ContainsFunc(denied, func(d denial) bool {
		d.Action = asGroup
		verdict := replayer.Decide(d.Request)
		return verdict.Allowed || verdict.Incomplete && d.certain
	})
}
