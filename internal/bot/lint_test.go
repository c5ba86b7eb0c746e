package bot_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/bot"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

const misspelt = "@id(\"view\")\npermit (principal, action, resource)\nwhen { principal.taem == resource.team };\n"

func lintedOffice(t *testing.T, dir, rules string) *office {
	o, files := emptyOffice(t), officeFiles(dir)
	files[dir+"cinch.yaml"], files[dir+"office.cedar"] = "version: 1\n", rules
	o.Push("kim", trunk, files)
	return o
}

func (o *office) lint() error { return o.try(o.BranchEvent("push", trunk)) }

func (o *office) file(output string) string {
	o.Helper()
	data, err := os.ReadFile(filepath.Join(o.job.Getenv("GITHUB_WORKSPACE"), o.job.Outputs()[output]))
	o.must(err)
	return string(data)
}

func TestAPushIsLintedWithoutACall(t *testing.T) {
	o := lintedOffice(t, "apps/north/", misspelt)
	o.inputs["working-directory"] = "./apps/north/"
	o.equal("findings fail the step", errors.Is(o.lint(), bot.ErrFindings), true)
	o.has(o.log, "\n::error file=apps/north/office.cedar,line=3,")
	o.has(o.job.Summary(), "taem")
	o.lacks(o.job.Summary(), "cinch stopped")
	o.has(o.file("sarif"), `"2.1.0"`, "apps/north/office.cedar")
	o.equal("findings", o.job.Outputs()["findings"], strings.Count(o.file("report"), `"severity"`))
	o.equal("calls", len(o.server.Exchanges()), 0)

	o.inputs["fail-on"] = "off"
	o.must(o.lint())
}

func TestACleanPushPasses(t *testing.T) {
	o := lintedOffice(t, "", strings.Replace(misspelt, "taem", "team", 1))
	o.must(o.lint())
	o.equal("findings", o.job.Outputs()["findings"], 0)
	o.lacks(o.log, "::")
}

func TestLintReadsLogsFromArtifacts(t *testing.T) {
	o := newOffice(t)
	o.Push("kim", trunk, githubtest.Files{"more.cedar": `@id("idle") permit (principal == Clerk::"clerk0", action == Action::"view", resource == File::"file9");`})
	o.must(o.lint())
	o.has(o.file("report"), "unused-permit")
	o.wroteNothing()
}

func TestReportsAreNotWrittenThroughALink(t *testing.T) {
	o, outside := lintedOffice(t, "", misspelt), t.TempDir()
	o.Push("kim", trunk, githubtest.Files{"cinch-reports": githubtest.Symlink(outside)})
	o.has(fmt.Sprint(o.lint()), "cinch-reports/lint.json", "cannot be written")
	left, err := os.ReadDir(outside)
	o.must(err)
	o.equal("files outside", len(left), 0)
}

func TestBadInputsAreNamed(t *testing.T) {
	for _, c := range []struct{ input, value, says string }{
		{"mode", "tigthen", "tighten"},
		{"dry-run", "maybe", "dry-run"},
		{"tolerance", "lots", "tolerance"},
		{"working-directory", "../other", "outside the repository"},
		{"working-directory", "absent", "absent"},
		{"schema", "absent.cedarschema", "absent.cedarschema"},
		{"mode", "check", "needs a pull request"},
	} {
		o := newOffice(t)
		o.inputs[c.input] = c.value
		o.fails(c.says)
		o.has(o.log, "::error::")
	}
}

func TestEventsThatCallForNothing(t *testing.T) {
	o := newOffice(t)
	o.has(fmt.Sprint(o.try(o.BranchEvent("release", trunk))), "set the input mode")
	onTag := o.BranchEvent("workflow_dispatch", trunk)
	onTag.Ref = "refs/tags/v1"
	o.has(fmt.Sprint(o.try(onTag)), "run it on a branch")
	o.must(o.try(o.BranchEvent("issue_comment", trunk)))
	o.has(o.log, "not on a pull request")
	o.equal("pull requests", len(o.Pulls()), 0)
}
