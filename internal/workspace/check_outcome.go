package workspace

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// A Checking is the outcome of Check.
type Checking struct {
	// Result's Notes include the workspace's own.
	*compare.Result
	// Log is nil where there is none.
	Log    *accesslog.Log
	Base   string
	FailOn diag.Severity
	// Settings are those that governed the check: the base's, with the overrides.
	Settings *config.Settings
}

// Failed says whether the change brings a finding at or above fail-on.
func (c *Checking) Failed() bool { return c.Result.Failed(c.FailOn) }

// Quiet says that the change touches no rule and brings no finding.
func (c *Checking) Quiet() bool {
	return len(c.Rules) == 0 && !slices.ContainsFunc(c.Findings, func(f compare.Finding) bool { return f.Introduced })
}
