package cli

import (
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func (a *app) reportOptions(w *workspace.Workspace) report.Options {
	s := w.Settings
	color, width := report.ForTerminal(a.stdout, a.getenv)
	return report.Options{Format: s.Format, Redact: s.Redacts(false), Color: color, Width: width, Name: s.Name, Dir: w.Dir, Version: currentVersion()}
}
