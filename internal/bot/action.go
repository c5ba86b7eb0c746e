package bot

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// Run does what the event and the inputs ask for. It has shown any error but ErrFindings as an annotation.
func Run(ctx context.Context, o Options) error {
	r := newRun(o)
	err := r.do(ctx)
	if err != nil && !errors.Is(err, ErrFindings) && r.event.name != "" {
		r.fail(err)
	}
	return err
}

func (r *run) do(ctx context.Context) error {
	if err := r.prepare(); err != nil {
		return err
	}
	mode, err := r.event.mode(r.inputs.Mode)
	switch {
	case err != nil:
		return err
	case mode == modeLint:
		return r.lint(ctx)
	}
	if err := r.connect(ctx); err != nil {
		return err
	}
	if mode == modeCheck {
		return r.check(ctx)
	}
	return r.tighten(ctx)
}

func (r *run) lint(ctx context.Context) error {
	w, err := workspace.Open(r.workspaceOptions(nil))
	if err != nil {
		return err
	}
	outcome, err := w.Lint(ctx)
	if err != nil {
		return err
	}
	r.output("findings", strconv.Itoa(len(outcome.Findings)))
	err = r.show(modeLint, w.Settings, func(w io.Writer, o report.Options) error { return report.Lint(w, outcome, o) })
	if err == nil && outcome.Failed() {
		return ErrFindings
	}
	return err
}

func (r *run) reportOptions(s *config.Settings) report.Options {
	o := report.Options{Redact: s.Redacts(r.public()), Name: s.Name, Version: r.Version, InAction: true}
	if id := r.Getenv("GITHUB_RUN_ID"); id != "" {
		o.RunURL = r.url("actions/runs/" + id)
	}
	return o
}

// show writes a mode's report to the job's log, the summary and the report files, and its findings as annotations.
func (r *run) show(mode string, s *config.Settings, render func(io.Writer, report.Options) error) error {
	var failure error
	as := func(format string, budget int) string {
		o, text := r.reportOptions(s), &strings.Builder{}
		o.Format, o.Budget = format, budget
		failure = errors.Join(failure, render(text, o))
		return text.String()
	}
	formats, logged := config.Formats(config.Lint), s.Format
	if mode == modeTighten {
		formats = config.Formats(config.Tighten)
	}
	if logged == report.FormatGitHub || !slices.Contains(formats, logged) {
		logged = report.FormatText
	}
	r.info(as(logged, 0))
	r.summarize(as(report.FormatMarkdown, summaryBudget))
	file := suffixed(mode, s.Name)
	err := r.saveReport("report", file+".json", as(report.FormatJSON, 0))
	if err == nil && mode != modeTighten {
		for line := range strings.Lines(as(report.FormatGitHub, 0)) {
			if strings.HasPrefix(line, "::") {
				r.action.Infof("%s", strings.TrimSuffix(line, "\n"))
			}
		}
		err = r.saveReport("sarif", file+".sarif", as(report.FormatSARIF, 0))
	}
	return errors.Join(failure, err)
}
