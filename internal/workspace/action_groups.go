package workspace

import (
	"context"
	"errors"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// unknownGroups finds the permits that seem to rely on an action group which, without a schema, has no members.
// Such a rule would look unused, or be tightened on part of its requests. The sign is a logged allow that the
// policy denies, and that the rule would allow were its action in the group.
func unknownGroups(ctx context.Context, in tighten.Input) (map[*policy.Rule]types.EntityUID, error) {
	if !in.Schema.Inferred {
		return nil, nil
	}
	known := map[types.EntityUID]bool{}
	for _, uid := range in.Log.UIDs {
		if schema.IsAction(uid.Type) {
			known[uid] = true
			for _, group := range in.Store.Ancestors(uid) {
				known[group] = true
			}
		}
	}
	var denied []denial
	replayed, groups := false, map[*policy.Rule]types.EntityUID{}
	for _, rule := range in.Policies.Rules {
		for _, group := range actionsAfterIn(rule) {
			if known[group] || !rule.Permit() {
				continue
			}
			if !replayed {
				denied, replayed = deniedAllows(ctx, in), true
			}
			if wouldAllow(rule, group, denied, in) {
				groups[rule] = group
				break
			}
		}
	}
	return groups, ctx.Err()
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

func deniedAllows(ctx context.Context, in tighten.Input) (denied []denial) {
	replayer := replay.New(in.Policies.Rules, in.Store, in.Log)
	for _, request := range in.Log.Requests {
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
func wouldAllow(rule *policy.Rule, group types.EntityUID, denied []denial, in tighten.Input) bool {
	log, asGroup := *in.Log, int32(len(in.Log.UIDs))
	log.UIDs, log.Requests = append(slices.Clip(log.UIDs), group), []accesslog.Request{{Action: asGroup}}
	replayer := replay.New([]*policy.Rule{rule}, in.Store, &log)
	return slices.ContainsFunc(denied, func(d denial) bool {
		d.Action = asGroup
		verdict := replayer.Decide(d.Request)
		return verdict.Allowed || verdict.Incomplete && d.certain
	})
}

// runAroundGroups is tighten.Run, leaving alone the rules whose action groups are unknown.
func runAroundGroups(ctx context.Context, in tighten.Input, o tighten.Options) (*tighten.Result, error) {
	groups, err := unknownGroups(ctx, in)
	if err != nil {
		return nil, err
	}
	if only := o.Only; len(groups) > 0 {
		o.Only = func(r *policy.Rule) bool {
			_, unknown := groups[r]
			return !unknown && (only == nil || only(r))
		}
	}
	result, err := tighten.Run(ctx, in, o)
	if failure, ok := errors.AsType[*diag.Error](err); ok && len(groups) > 0 && errors.Is(err, tighten.ErrMismatch) {
		failure.Remedy = "add a schema, since the rules seem to use action groups; or " + failure.Remedy
	}
	if err != nil {
		return nil, err
	}
	for i, use := range result.Rules {
		if group, unknown := groups[use.Rule]; unknown {
			result.Rules[i].Skipped = policy.FormatValue(group) + " seems to be a group of actions, whose members only a schema or the entities can give"
		}
	}
	return result, nil
}
