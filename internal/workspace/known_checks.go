package workspace

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint"
)

// Checks returns all that the checks setting can name: those of lint, then those that compare two versions.
func Checks() []lint.Check {
	all := lint.Checks()
	for _, c := range compare.Checks() {
		all = append(all, lint.Check{
			Name: c.Name, Summary: c.Summary, Severity: c.Severity, Needs: "a base",
			Doc: fmt.Sprintf("# %s\n\n%s Only `cinch check` makes this check: see docs/check.md.\n", c.Name, c.Summary),
		})
	}
	return all
}

// FindCheck returns the check of a name.
func FindCheck(name string) (lint.Check, error) {
	check, remedy := findCheck(name)
	if remedy != "" {
		return check, problem("", noSuchCheck(name), remedy)
	}
	return check, nil
}

func noSuchCheck(name string) string { return fmt.Sprintf("there is no check called %q", name) }

func findCheck(name string) (check lint.Check, remedy string) {
	var known []string
	for _, c := range Checks() {
		if c.Name == name {
			return c, ""
		}
		known = append(known, c.Name)
	}
	if near, ok := diag.Nearest(name, known); ok {
		return check, fmt.Sprintf("did you mean %q?", near)
	}
	return check, "cinch lint --list-checks lists them"
}

// refuseUnknownChecks keeps a mistyped name from leaving a gate open.
func (w *Workspace) refuseUnknownChecks() error {
	for _, name := range slices.Sorted(maps.Keys(w.Settings.Checks)) {
		if _, remedy := findCheck(name); remedy != "" {
			return w.Settings.Invalid("checks", noSuchCheck(name), remedy)
		}
	}
	return nil
}
