package workspace

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// A Tightening is the outcome of Tighten.
type Tightening struct {
	// Result's Notes include the workspace's own.
	*tighten.Result
	Log *accesslog.Log
	// Regressions are the logged denials that only one of cinch's own clauses caused.
	Regressions []diag.Finding
	// Written says that Files have replaced the files on disk.
	Written bool
}

// A Linting is the outcome of Lint.
type Linting struct {
	*lint.Result
	// Log is nil where there is none.
	Log *accesslog.Log
	// Notes tell what was skipped or assumed, a sentence each.
	Notes  []string
	FailOn diag.Severity
	// Fixed counts the findings that were mended on disk. They are no longer among Findings.
	Fixed int
}

// Failed says whether a finding is at or above fail-on.
func (l *Linting) Failed() bool { return failed(l.Findings, l.FailOn) }

func failed(findings []diag.Finding, failOn diag.Severity) bool {
	return failOn != diag.SeverityOff && slices.ContainsFunc(findings, func(f diag.Finding) bool { return f.Severity >= failOn })
}
