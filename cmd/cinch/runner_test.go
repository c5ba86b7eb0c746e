package main

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/aymanbagabas/go-udiff"

	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

// exampleOnGitHub commits the example, and uploads each day of its log as an artifact.
func exampleOnGitHub(t *testing.T) *githubtest.Server {
	read := func(name string) string {
		data, err := os.ReadFile("../../testdata/example/" + name)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	server, files := githubtest.New(t), githubtest.Files{}
	for _, name := range []string{"README.md", "policies.cedar", "schema.cedarschema", "entities.json"} {
		files[name] = read(name)
	}
	server.Repo.Push("kim", githubtest.DefaultBranch, files)
	server.Repo.Grant("kim", "write")
	log := slices.Collect(strings.Lines(read("logs/2026-09.jsonl")))
	for day := 1; day <= 30; day++ {
		date := fmt.Sprintf("2026-09-%02d", day)
		lines := slices.DeleteFunc(slices.Clone(log), func(line string) bool { return !strings.Contains(line, date) })
		server.Repo.AddArtifact(githubtest.Artifact{Name: "access-log-" + date, Files: map[string]string{"decisions.jsonl": strings.Join(lines, "")}})
	}
	return server
}

// step starts the binary as the runner does: in the checkout, with nothing but the job's environment.
func step(t *testing.T, server *githubtest.Server, event githubtest.Event, status int) (githubtest.Job, string) {
	t.Helper()
	server.Reset()
	job := server.Repo.Job(event, map[string]string{
		"logs": "artifact://access-log-*", "since": "all", "mode": "auto", "working-directory": ".", "dry-run": "false", "schema": "",
	})
	cmd := exec.CommandContext(t.Context(), "cinch", "action") // TestMain has put it on the PATH
	cmd.Dir, cmd.Env = job.Getenv("GITHUB_WORKSPACE"), job.Environ()
	log, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%s: %v, want exit status %d\n%s", event.Name, err, status, log)
	}
	if all := string(log) + job.Summary(); strings.Contains(all, server.Token) || strings.Contains(all, githubtest.Signature) {
		t.Errorf("a secret shows in\n%s", all)
	}
	return job, string(log)
}

func diffOf(repo *githubtest.Repository, p githubtest.Pull) string {
	before, after := repo.Files(repo.Head(p.Base)), repo.Files(p.Head)
	var diffs []string
	for name := range before {
		after[name] += ""
	}
	for name, content := range after {
		diffs = append(diffs, udiff.Unified(name, name, before[name], content))
	}
	slices.Sort(diffs)
	return strings.Join(diffs, "")
}

func matchGolden(t *testing.T, name, got string) {
	t.Helper()
	name = "testdata/runner/" + name
	if *update {
		if err := os.WriteFile(name, []byte(got), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(name)
	if diff := udiff.Unified(name, "got", string(want), got); err != nil || diff != "" {
		t.Errorf("%v\n%s\nIf this is meant, run go test ./cmd/cinch -run Runner -update", err, diff)
	}
}

func TestOnARunnerFromArtifactsToAPullRequest(t *testing.T) {
	server := exampleOnGitHub(t)
	repo := server.Repo
	schedule := repo.BranchEvent("schedule", githubtest.DefaultBranch)
	wroteNothing := func(when string) {
		t.Helper()
		if writes := server.Writes(); len(writes) > 0 {
			t.Errorf("%s: wrote %q", when, writes)
		}
	}

	job, _ := step(t, server, schedule, 0)
	p := repo.Pull(1)
	matchGolden(t, "opened.diff", diffOf(repo, p))
	if outputs := job.Outputs(); outputs["changes"] != "3" || outputs["pull-request-number"] != "1" || len(p.LineComments) != 3 {
		t.Errorf("%d review comments, and the outputs %v", len(p.LineComments), outputs)
	}
	if !strings.Contains(p.Body, "30 days with no gap") || !strings.Contains(job.Summary(), "3 changes") {
		t.Errorf("description:\n%s\nsummary:\n%s", p.Body, job.Summary())
	}

	step(t, server, schedule, 0)
	wroteNothing("a rerun")

	// Logs cannot be had, while a command waits.
	command := repo.Reply("kim", 1, p.LineComments[1].ID, "/cinch reject nurses renew prescriptions")
	broken := repo.AddArtifact(githubtest.Artifact{Name: "access-log-2026-10-01", Raw: []byte("PK\x03\x04 and no more")})
	if _, log := step(t, server, schedule, 2); !strings.Contains(log, "::error::") || !strings.Contains(log, "access-log-2026-10-01") {
		t.Errorf("the log does not name the artifact:\n%s", log)
	}
	wroteNothing("a damaged artifact")
	repo.DeleteArtifact(broken)

	server.Intercept(storageOutage)
	step(t, server, schedule, 2)
	wroteNothing("an outage")
	server.Intercept(nil)

	step(t, server, repo.CommentEvent(1, command), 0)
	matchGolden(t, "rejected.diff", diffOf(repo, repo.Pull(1)))
	if pulls := repo.Pulls(); len(pulls) != 1 || !pulls[0].Open {
		t.Errorf("want the same pull request, got %d", len(pulls))
	}

	step(t, server, repo.PullEvent(1), 0)
	repo.Merge("kim", 1)
	step(t, server, repo.BranchEvent("push", githubtest.DefaultBranch), 0)
	step(t, server, schedule, 0)
	wroteNothing("after the merge")

	repo.Push("kim", githubtest.DefaultBranch, githubtest.Files{"more.cedar": "permit (principal, action, resource) when { principal.clinik };"})
	step(t, server, repo.BranchEvent("push", githubtest.DefaultBranch), 1)
}

// storageOutage fails the downloads of all but the first few artifacts, and asks not to wait between attempts.
func storageOutage(n int, r *http.Request) *githubtest.Fault {
	if n > 20 && strings.HasSuffix(r.URL.Path, "/zip") {
		return &githubtest.Fault{Status: http.StatusServiceUnavailable, Header: http.Header{"Retry-After": {"0"}}}
	}
	return nil
}
