package compare

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
	"github.com/cedar-cinch/cinch/internal/store"
)

// A comparison is one run. Its steps write to separate parts of the result.
type comparison struct {
	Input
	*Result
	base, head *policy.Set
	rules      *pairing
	// universes holds, by store, what numbers it with the log, for lint and the replay to share.
	universes map[*store.Store]func() *grants.Universe
}

// Run compares two versions of a policy set.
func Run(ctx context.Context, in Input) (*Result, error) {
	c := &comparison{Input: in, Result: &Result{}}
	var err error
	if c.head, err = policy.ParseLenient(in.Head.Sources, in.Head.Links); err != nil {
		return nil, err
	}
	if err := c.parseBase(); err != nil {
		return nil, err
	}
	c.rules, c.universes = pair(c.base, c.head), map[*store.Store]func() *grants.Universe{}
	for _, v := range []Version{c.Base, c.Head} {
		c.universes[v.Store] = sync.OnceValue(func() *grants.Universe { return v.universe(c.Log) })
	}

	if faults(c.head) > 0 {
		// A rule that cannot be read would show as a flood of lost access, on top of the error that matters.
		if err := c.lint(ctx); err != nil {
			return nil, err
		}
		if faults(c.head) > faults(c.base) && c.Failed(diag.SeverityError) {
			c.note("The new version has rules that cannot be read, so it was not compared with the base.")
			return c.finish(), nil
		}
		c.note("Rules of the new version that cannot be read count as absent.")
	}
	c.Rules = c.rules.changes
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() error {
		if err := c.compareAccess(groupCtx); err != nil {
			return err
		}
		return c.findTighter(groupCtx)
	})
	group.Go(func() error {
		if err := c.compareLogs(groupCtx); err != nil || faults(c.head) > 0 {
			return err
		}
		return c.lint(groupCtx)
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	c.noteUnknownGroups(ctx)
	c.dropEchoes()
	c.addSkipped()
	return c.finish(), nil
}

func faults(s *policy.Set) int { return len(s.SyntaxErrors) + len(s.BrokenLinks) }

// parseBase reads what it can: a fault on the base must not block the change that mends it.
func (c *comparison) parseBase() (err error) {
	if c.base, err = policy.ParseLenient(c.Base.Sources, c.Base.Links); err != nil {
		c.Base.Damaged = true
		c.Base.Sources = slices.DeleteFunc(slices.Clone(c.Base.Sources), func(s policy.Source) bool {
			_, err := policy.ParseLenient([]policy.Source{s}, nil)
			return err != nil
		})
		if _, err := policy.ParseLenient(c.Base.Sources, c.Base.Links); err != nil {
			c.Base.Links = nil
		}
		if c.base, err = policy.ParseLenient(c.Base.Sources, c.Base.Links); err != nil {
			return err
		}
	}
	if c.Base.Damaged = c.Base.Damaged || faults(c.base) > 0; c.Base.Damaged {
		c.note("Part of the base cannot be read. Mending it looks like new access, so gains are only notes this time.")
	}
	return nil
}

func (c *comparison) note(sentence string) { c.Notes = append(c.Notes, sentence) }

// same reports whether both versions decide every request alike, without evaluating any.
func (c *comparison) same() bool { return len(c.rules.changes) == 0 && c.Base.Store == c.Head.Store }

// noteUnknownGroups warns of the changed rules whose logged requests cannot be told, and so never show as broken.
func (c *comparison) noteUnknownGroups(ctx context.Context) {
	if c.Log == nil || !c.Base.Schema.Inferred || len(c.rules.changes) == 0 {
		return
	}
	groups := replay.UnknownGroups(ctx, c.base.Rules, c.Base.Store, c.Log)
	for _, r := range c.base.Rules {
		if group, unknown := groups[r]; unknown && c.rules.changed[r] {
			c.note("The change to " + r.Name + " may break requests that are not shown: " + policy.FormatValue(group) +
				" seems to be a group of actions, whose members only a schema or the entities can give.")
		}
	}
}

func (c *comparison) addSkipped() {
	skip := func(needs string, checks ...string) {
		for _, check := range checks {
			if c.severity(check) != diag.SeverityOff {
				c.Skipped = append(c.Skipped, diag.SkippedCheck{Check: check, Needs: needs})
			}
		}
	}
	if c.Log == nil {
		skip("logs", CheckBrokenRequests, CheckDenialsAllowed, CheckCouldBeTighter)
	}
	if c.NoEntities {
		skip("entities", CheckAccessGained, CheckAccessLost)
	}
	if c.NoEntities && c.KeepRules != nil {
		skip("entities", CheckKeptAccessLost)
	}
}

func (c *comparison) finish() *Result {
	c.addFindings()
	slices.SortStableFunc(c.Findings, func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	return c.Result
}

func logsOf(logs ...*accesslog.Log) []*accesslog.Log {
	return slices.DeleteFunc(logs, func(log *accesslog.Log) bool { return log == nil })
}
