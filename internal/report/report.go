// Package report shows what cinch found: as text for a terminal, as JSON, Markdown, a diff, SARIF or
// workflow annotations, and as the bot's pull request and comments.
//
// Each outcome is first copied into a view, which leaves out what `redact` hides. Renderers see only the
// view, so none of them can forget to redact.
package report

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// The values of Options.Format.
const (
	FormatText     = "text"
	FormatJSON     = "json"
	FormatMarkdown = "markdown"
	FormatDiff     = "diff"
	FormatSARIF    = "sarif"
	FormatGitHub   = "github"
)

// Options steer a report. The zero value gives plain text.
type Options struct {
	Format string
	// Redact leaves out entity ids and context values.
	Redact bool
	Color  bool
	// Width is the number of columns to wrap text at. With 0, as for a pipe, a sentence stays on one line.
	Width int
	// Name is that of the policy set, where a repository has several.
	Name string
	// Version is cinch's own.
	Version string
	// Dir is the policy set's folder. Where that lies outside the current one, a diff's paths start from it.
	Dir string
	// Budget is the most bytes that Markdown may take, or 0 for no limit. Whole items give way.
	Budget int
	// InAction leaves out advice on flags, which the reader of a job's log cannot add.
	InAction bool
	// RunURL is where a reader finds what did not fit.
	RunURL string
}

// ForTerminal returns the Color and Width that suit w. It heeds NO_COLOR and TERM=dumb.
func ForTerminal(w io.Writer, getenv func(string) string) (color bool, width int) {
	const usual, widest = 80, 120
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return false, 0
	}
	width, _, err := term.GetSize(int(file.Fd()))
	if err != nil || width <= 0 {
		width = usual
	}
	return getenv("NO_COLOR") == "" && getenv("TERM") != "dumb", min(width, widest)
}

func (o Options) format() string {
	if o.Format == "" {
		return FormatText
	}
	return o.Format
}

// place returns file:line.
func place(p diag.Position) string { return diag.Position{File: p.File, Line: p.Line}.String() }

func (o Options) unknownFormat(command, known string) error {
	return &diag.Error{Problem: fmt.Sprintf("%s has no format %q", command, o.Format), Remedy: "use " + known}
}

func write(w io.Writer, s string) error {
	_, err := io.WriteString(w, s)
	return err
}
