package compare

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/grants/contexts"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

const maxExamples = 5

// compareAccess finds the grants gained and lost over the entity store.
func (c *comparison) compareAccess(ctx context.Context) error {
	if c.NoEntities {
		return nil
	}
	if c.same() {
		c.Gained, c.Lost = &Access{Exact: true}, &Access{Exact: true}
		if c.KeepRules != nil {
			c.KeptGrants = &Access{Exact: true}
		}
		return nil
	}
	before := grants.Version{Rules: c.base.Rules, Schema: c.Base.Schema, Store: c.Base.Store}
	after := grants.Version{Rules: c.head.Rules, Schema: c.Head.Schema, Store: c.Head.Store}
	tried := c.newTrial(contexts.Version(after), contexts.Version(before))
	difference, err := grants.Diff(ctx, before, after, grants.DiffOptions{Contexts: tried.contexts})
	if err != nil {
		return err
	}
	exact := difference.Exact && len(tried.incomplete) == 0
	c.Gained, c.Lost = c.access(difference.Gained, exact), c.access(difference.Lost, exact)
	c.noteCoverage(difference, tried)
	if c.KeepRules == nil {
		return nil
	}
	kept := slices.DeleteFunc(append([]*policy.Rule{}, c.KeepRules.Rules...), func(r *policy.Rule) bool { return !r.Permit() })
	tried = c.newTrial(contexts.Version(after), contexts.Version{Rules: slices.Concat(before.Rules, kept), Schema: before.Schema, Store: before.Store})
	if difference, err = grants.Diff(ctx, before, after, grants.DiffOptions{Contexts: tried.contexts, Within: kept}); err != nil {
		return err
	}
	c.KeptGrants = c.access(difference.Lost, difference.Exact && len(tried.incomplete) == 0)
	return nil
}

func (c *comparison) noteCoverage(difference *grants.Difference, tried *trial) {
	c.note("Access gained and lost covers today's entities, not those that may be added later.")
	if tried.most > 1 {
		c.note("Rules that read the context were compared in up to " + english.Count(tried.most, "context") +
			" for each action, made from the values that the rules compare it with and from the logs. A grant counts if it changes in any of them.")
	}
	if len(tried.incomplete) > 0 {
		c.note("The rules for " + strings.Join(tried.incomplete, ", ") + " tell more contexts apart than could be tried, so more access may change than is shown.")
	}
	if !difference.Exact {
		c.note("Some rules take too long to evaluate on every resource, so their counts come from a sample, which can miss a small change.")
	}
	for _, t := range difference.Unpopulated {
		c.note("There are no entities of the type " + policy.Quote(string(t)) + ", so access that involves it is not counted.")
	}
	if c.Head.Schema.Inferred {
		c.note("Without a schema, only the kinds of request that the logs and the rules show were compared.")
	}
}

// A trial hands out contexts, and remembers how far they went.
type trial struct {
	chooser    *contexts.Chooser
	logged     map[types.EntityUID][]types.Record
	most       int
	incomplete []string
}

func (c *comparison) newTrial(versions ...contexts.Version) *trial {
	t := &trial{chooser: contexts.NewChooser(versions...), logged: map[types.EntityUID][]types.Record{}}
	for _, log := range logsOf(c.Log, c.KeepLog) {
		// Requests are sorted by action, so one mark for each context is enough.
		seenWith := slices.Repeat([]int32{accesslog.None}, len(log.Contexts))
		for _, r := range log.Requests {
			if r.Context != accesslog.None && seenWith[r.Context] != r.Action {
				seenWith[r.Context] = r.Action
				t.logged[log.UIDs[r.Action]] = append(t.logged[log.UIDs[r.Action]], log.Contexts[r.Context])
			}
		}
	}
	return t
}

func (t *trial) contexts(action types.EntityUID) []types.Record {
	chosen, complete := t.chooser.For(action, t.logged[action])
	if t.most = max(t.most, len(chosen)); !complete {
		t.incomplete = append(t.incomplete, policy.Quote(action.String()))
	}
	return chosen
}

func (c *comparison) access(groups []grants.DiffGroup, exact bool) *Access {
	a := &Access{Exact: exact}
	for _, g := range groups {
		group := AccessGroup{Cause: c.rules.cause(g.Rule), Shape: g.Shape, Grants: g.Grants, Principals: g.Principals, Resources: g.Resources}
		for _, r := range g.Examples {
			group.Examples = append(group.Examples, tighten.Example(r))
		}
		a.Grants, a.Groups = a.Grants+g.Grants, append(a.Groups, group)
	}
	slices.SortStableFunc(a.Groups, func(x, y AccessGroup) int { return cmp.Compare(y.Grants, x.Grants) })
	// Every group shows one example before any shows two.
	for round := range maxExamples {
		for _, g := range a.Groups {
			if round < len(g.Examples) && len(a.Examples) < maxExamples {
				a.Examples = append(a.Examples, g.Examples[round])
			}
		}
	}
	return a
}
