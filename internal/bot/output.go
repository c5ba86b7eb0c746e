package bot

import (
	"fmt"
	"os"
	"path"
	"regexp"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

const (
	// summaryBudget leaves room below the 1 MiB at which the runner drops a step's summary.
	summaryBudget = 900_000
	// reportFolder is in the checkout, the one place whose relative paths mean the same to later steps
	// outside the container.
	reportFolder = "cinch-reports"
)

// info writes text to the job's log.
func (r *run) info(text string) {
	r.action.Infof("%s", safetext.WorkflowLog(strings.TrimRight(text, "\n")))
}

// warn writes a warning to the job's log and the run's page.
func (r *run) warn(text string) { r.action.Warningf("%s", safetext.WorkflowLog(text)) }

// summarize adds Markdown to the step's summary.
func (r *run) summarize(markdown string) {
	if r.Getenv("GITHUB_STEP_SUMMARY") != "" {
		r.action.AddStepSummary(markdown + "\n")
	}
}

// output sets one of the step's outputs. Keeping it to a line keeps it from ending early and setting others.
func (r *run) output(name, value string) {
	if r.Getenv("GITHUB_OUTPUT") != "" {
		r.action.SetOutput(name, safetext.Terminal(value))
	}
}

// fail shows why the run stopped.
func (r *run) fail(err error) {
	const longest = 4000
	message := clip(err.Error(), longest)
	r.action.Errorf("%s", safetext.WorkflowLog(message))
	r.summarize("> [!CAUTION]\n> **cinch stopped.** " + safetext.Markdown(message))
}

// saveReport writes a file for later steps and sets an output to its path.
func (r *run) saveReport(output, file, content string) error {
	name := path.Join(reportFolder, file)
	if err := r.writeInCheckout(name, content); err != nil {
		return &diag.Error{Position: diag.Position{File: name}, Problem: "cannot be written: " + err.Error(), Remedy: "keep that name free for cinch", Err: err}
	}
	r.output(output, name)
	return nil
}

// writeInCheckout follows no link that a pull request has put in the way. What it makes belongs to the
// checkout's owner, since a file of the container's root would break the next checkout.
func (r *run) writeInCheckout(name, content string) error {
	root, err := os.OpenRoot(r.root)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	folder := path.Dir(name)
	if err := root.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	if info, err := root.Lstat(folder); err != nil || !info.IsDir() {
		return fmt.Errorf("%s is not a folder", folder)
	}
	if err := root.RemoveAll(name); err != nil {
		return err
	}
	if err := root.WriteFile(name, []byte(content), 0o644); err != nil {
		return err
	}
	handToOwner(root, folder, name)
	return nil
}

var notPlain = regexp.MustCompile(`[^\pL\pN_]+`)

// suffixed returns stem, followed by the policy set's name in a form that suits a branch and a file.
func suffixed(stem, set string) string {
	const longest = 100
	if set == "" {
		return stem
	}
	return stem + "-" + strings.Trim(notPlain.ReplaceAllString(clip(set, longest), "-"), "-")
}

// clip cuts text to at most n bytes, between characters.
func clip(text string, n int) string {
	const ellipsis = "…"
	if len(text) <= n {
		return text
	}
	return strings.ToValidUTF8(text[:n-len(ellipsis)], "") + ellipsis
}
