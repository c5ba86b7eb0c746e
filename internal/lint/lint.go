// Package lint finds mistakes in Cedar policies. Each check is a file here and a page in docs/checks.
package lint

import (
	"cmp"
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// Input is what there is to check. All but Sources may be empty.
type Input struct {
	Sources []policy.Source
	Links   *policy.Source
	// Schema may be an inferred one, which helps to read the data but is never held against the policies.
	Schema *schema.Schema
	Store  *store.Store
	// EntitySource names the store's file in findings that have no better place.
	EntitySource string
	Log          *accesslog.Log
	// Universe, if set, gives one of Schema, Store and Log that the caller needs too.
	Universe func() *grants.Universe
	// Severities replaces the checks' own, by name.
	Severities map[string]diag.Severity
}

// A Result is what Run found.
type Result struct {
	// Findings are sorted by file and position.
	Findings []diag.Finding
	Skipped  []diag.SkippedCheck
	// Files holds the text that findings point into: the policies, the links and the schema.
	Files []*policy.File
}

// Run makes every check that is switched on and has its input.
func Run(ctx context.Context, in Input) (*Result, error) {
	return run(ctx, in, checks)
}

// Regressions makes only the check denied-by-tightening.
func Regressions(ctx context.Context, in Input) ([]diag.Finding, error) {
	result, err := run(ctx, in, []Check{deniedByTightening})
	if err != nil {
		return nil, err
	}
	return result.Findings, nil
}

func run(ctx context.Context, in Input, selected []Check) (*Result, error) {
	p, err := newPass(ctx, in)
	if err != nil {
		return nil, err
	}
	for _, check := range selected {
		p.checkNames = append(p.checkNames, check.Name)
	}
	result := &Result{Files: p.files()}
	for _, check := range selected {
		severity, chosen := in.Severities[check.Name]
		switch {
		case chosen && severity == diag.SeverityOff:
			continue
		case !p.has(check.Needs) && (check.fallback == "" || !p.has(check.fallback)):
			result.Skipped = append(result.Skipped, diag.SkippedCheck{Check: check.Name, Needs: check.Needs})
			continue
		case !p.has(check.alsoNeeds):
			result.Skipped = append(result.Skipped, diag.SkippedCheck{Check: check.Name, Needs: check.alsoNeeds})
			continue
		case check.wholeSet && !p.whole():
			continue
		}
		p.pending = nil
		if check.run(p); ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		for _, f := range p.pending {
			f.Check, f.Severity = check.Name, cmp.Or(severity, f.Severity, check.Severity)
			if !p.ignores.silence(f) {
				result.Findings = append(result.Findings, f.Finding)
			}
		}
		p.ignores.settled[check.Name] = !slices.ContainsFunc(check.uses, func(input string) bool { return !p.has(input) })
	}
	slices.SortStableFunc(result.Findings, func(a, b diag.Finding) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column), cmp.Compare(b.Severity, a.Severity))
	})
	return result, nil
}
