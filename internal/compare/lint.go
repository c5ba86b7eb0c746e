package compare

import (
	"context"
	"regexp"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// lint finds the new version's mistakes, and marks those that the base does not have.
func (c *comparison) lint(ctx context.Context) error {
	now, err := lint.Run(ctx, c.lintInput(c.Head, c.Severities))
	if err != nil {
		return err
	}
	c.Files, c.Skipped = now.Files, now.Skipped
	if len(now.Findings) == 0 {
		return nil
	}
	// Only the checks that found something need to run on the base.
	severities := map[string]diag.Severity{}
	for _, check := range lint.Checks() {
		severities[check.Name] = diag.SeverityOff
	}
	for _, f := range now.Findings {
		severities[f.Check] = f.Severity
		c.Findings = append(c.Findings, Finding{Finding: f, Introduced: true})
	}
	if len(c.Base.Sources) == 0 {
		return nil
	}
	earlier, err := lint.Run(ctx, c.lintInput(c.Base, severities))
	if err != nil {
		return err
	}
	c.markOlder(earlier.Findings)
	return nil
}

// dropEchoes leaves out what lint says of the logged decisions that the change alters. The replay under both
// versions says the same more exactly.
func (c *comparison) dropEchoes() {
	c.Findings = slices.DeleteFunc(c.Findings, func(f Finding) bool { return f.Introduced && f.Check == "changed-decision" })
}

func (c *comparison) lintInput(v Version, severities map[string]diag.Severity) lint.Input {
	in := lint.Input{Sources: v.Sources, Links: v.Links, Log: c.Log, Severities: severities}
	if !v.Schema.Inferred {
		in.Schema = v.Schema
	}
	if !c.NoEntities {
		in.Store = v.Store
	}
	if in.Store != nil && in.Schema == c.Head.Schema {
		in.Universe = c.universes[v.Store]
	}
	return in
}

// A findingKey is what a finding keeps when lines move and counts drift.
type findingKey struct{ check, rule, message string }

var numbers = regexp.MustCompile(`[\d,]+`)

// markOlder matches each of the base's findings with at most one of the new version, the closest likeness first.
func (c *comparison) markOlder(earlier []diag.Finding) {
	keys := []func(diag.Finding, *policy.Rule) findingKey{
		func(f diag.Finding, r *policy.Rule) findingKey { return findingKey{f.Check, c.subject(r), f.Message} },
		func(f diag.Finding, r *policy.Rule) findingKey {
			if r != nil && !c.rules.changed[r] {
				return findingKey{f.Check, c.subject(r), ""} // the message may name a rule by its place
			}
			return findingKey{f.Check, c.subject(r), numbers.ReplaceAllString(f.Message, "")}
		},
	}
	if c.same() {
		// A new order can move a finding about two rules from one to the other.
		keys = append(keys, func(f diag.Finding, _ *policy.Rule) findingKey { return findingKey{check: f.Check} })
	}
	baseRule, headRule := ruleFinder(c.base), ruleFinder(c.head)
	matched := make([]bool, len(earlier))
	for _, key := range keys {
		waiting := map[findingKey][]int{}
		for i, f := range earlier {
			if k := key(f, baseRule(f)); !matched[i] {
				waiting[k] = append(waiting[k], i)
			}
		}
		for i, f := range c.Findings {
			if k := key(f.Finding, headRule(f.Finding)); f.Introduced && len(waiting[k]) > 0 {
				matched[waiting[k][0]], waiting[k], c.Findings[i].Introduced = true, waiting[k][1:], false
			}
		}
	}
}

// subject is equal for the two versions of a rule.
func (c *comparison) subject(r *policy.Rule) string {
	if r == nil {
		return ""
	}
	return grants.Meaning(c.rules.cause(r).Rule)
}

// ruleFinder returns a function that gives the rule that a finding is about, or nil.
func ruleFinder(set *policy.Set) func(diag.Finding) *policy.Rule {
	byName := map[string][]*policy.Rule{}
	for _, r := range set.Rules {
		byName[r.Name] = append(byName[r.Name], r)
	}
	return func(f diag.Finding) (found *policy.Rule) {
		for _, r := range byName[f.Rule] {
			if found == nil || r.Position.File == f.File && r.Position.Line <= f.Line {
				found = r
			}
		}
		return found
	}
}
