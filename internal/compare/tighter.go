package compare

import (
	"context"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// findTighter asks what the log supports for the permits that are new or wider.
func (c *comparison) findTighter(ctx context.Context) error {
	if c.Log == nil || faults(c.head) > 0 || c.severity(CheckCouldBeTighter) == diag.SeverityOff {
		return nil
	}
	wider := c.widerPermits()
	if len(wider) == 0 {
		return nil
	}
	options := c.Tighten
	options.Only, options.ChangesOnly = func(r *policy.Rule) bool { return wider[r] }, true
	result, err := tighten.Run(ctx, tighten.Input{
		Policies: c.head, Schema: c.Head.Schema, Store: c.Head.Store, NoEntities: c.NoEntities,
		Log: c.Log, KeepLog: c.KeepLog, KeepRules: c.KeepRules,
	}, options)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		// Tightening refuses a log that the policy mostly denies, which here is a result and not a failure.
		c.note("No tighter condition was looked for, since the new version cannot be tightened with these logs; cinch tighten says why.")
	default:
		c.Tighter = result.Changes
	}
	return nil
}

// widerPermits returns the changed permits that grant something new or, where that is not known, all of them.
func (c *comparison) widerPermits() map[*policy.Rule]bool {
	wider := map[*policy.Rule]bool{}
	consider := func(r *policy.Rule) {
		if r != nil && r.Permit() && r.Template == nil && c.rules.changed[r] && c.rules.later[r] == r {
			wider[r] = true
		}
	}
	for _, change := range c.rules.changes {
		if c.Gained == nil || change.Before == nil {
			consider(change.After)
		}
	}
	if c.Gained != nil {
		for _, g := range c.Gained.Groups {
			consider(g.Rule)
		}
	}
	return wider
}
