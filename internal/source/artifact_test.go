package source

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

type artifact = githubtest.Artifact

func march(day int) time.Time { return time.Date(2026, time.March, day, 6, 0, 0, 0, time.UTC) }

// upload adds an artifact, called "log" unless it says otherwise, with one file.
func upload(repo *githubtest.Repository, content string, a artifact) int64 {
	if a.Name == "" {
		a.Name = "log"
	}
	a.Files = map[string]string{"access.jsonl": content}
	return repo.AddArtifact(a)
}

func fakeGitHub(t *testing.T) (*githubtest.Server, Options) {
	s := githubtest.New(t)
	return s, Options{Getenv: env("GITHUB_API_URL", s.URL, "GITHUB_TOKEN", s.Token, "GITHUB_REPOSITORY", s.Repo.FullName)}
}

func TestArtifactsOnEveryPageCostFewCalls(t *testing.T) {
	s, o := fakeGitHub(t)
	upload(s.Repo, "too old", artifact{Name: "log-0", Created: march(0)})
	var want []string
	for day := 1; day <= 30; day++ {
		want = append(want, fmt.Sprint(day))
		upload(s.Repo, fmt.Sprint(day), artifact{Name: fmt.Sprint("log-", day), Created: march(day)})
		for range 4 {
			upload(s.Repo, "other", artifact{Name: "coverage", Workflow: "ci.yml"})
		}
	}
	o.Since = march(1)
	run(t, o, "artifact://log-*").read(t, strings.Join(want, " "))
	// Two pages, the repository, one run, its workflow's runs, and the downloads.
	if calls := len(s.Exchanges()); calls != 2+1+1+1+30 {
		t.Errorf("made %d calls", calls)
	}
	run(t, o, "artifact://log-2?", "artifact://acme/policies/log-{20,30}").read(t, strings.Join(want[19:], " "))
	o.Newest, o.Since = true, march(99)
	run(t, o, "artifact://log-*").read(t, "30")
}

func TestUntrustedArtifactsAreRefusedAndCounted(t *testing.T) {
	s, o := fakeGitHub(t)
	upload(s.Repo, "scheduled", artifact{})
	upload(s.Repo, "pushed", artifact{Event: "push", Workflow: "deploy.yml"})
	upload(s.Repo, "release", artifact{Event: "push", Branch: "release/2"})
	for _, a := range []artifact{
		{Fork: true}, {Fork: true, Event: "push", Branch: "release/2"}, {NoRun: true},
		{Event: "workflow_run"}, {Event: "pull_request_target"}, {Event: "issue_comment", Expired: true},
	} {
		upload(s.Repo, "poison", a)
	}
	got := run(t, o, "artifact://log")
	got.read(t, "scheduled pushed")
	got.noted(t, "artifact://log: refused 7 artifacts: 1 from a branch other than main, 2 from a fork, 1 from a run started by issue_comment, "+
		"1 from a run started by pull_request_target, 1 from a run started by workflow_run, 1 from an unknown run")
	run(t, o, "artifact://log?branch=release/*").read(t, "release")

	o.Newest = true
	run(t, o, "artifact://log").read(t, "pushed")
	for _, workflow := range []string{"export.yml", ".github/workflows/export.yml"} {
		o.ArtifactWorkflow = workflow
		run(t, o, "artifact://log").read(t, "scheduled")
	}
	o.ArtifactWorkflow = "port.yml"
	run(t, o, "artifact://log").failed(t, "2 from a workflow other than port.yml")
}

func TestMissingArtifacts(t *testing.T) {
	s, o := fakeGitHub(t)
	upload(s.Repo, "1", artifact{Created: march(1), Expired: true})
	run(t, o, "artifact://log").failed(t, "has expired; the last upload was on 2026-03-01")
	run(t, o, "artifact://logs-*").failed(t, `matches no artifact of Acme/Policies (the latest are "log")`)

	upload(s.Repo, "2", artifact{Created: march(2), Conclusion: "failure"})
	got := run(t, o, "artifact://log")
	got.read(t, "2")
	got.noted(t, "artifact://log: 1 artifact expired, so the oldest that was read is of 2026-03-02\n"+
		"artifact://log: read 1 artifact from failed or cancelled runs, which may be incomplete")

	upload(s.Repo, "3", artifact{Created: march(3), Expired: true})
	upload(s.Repo, "4", artifact{Created: march(4)})
	run(t, o, "artifact://log").failed(t, "leaves a hole in the log; set since to 2026-03-04")
	o.Since = march(4)
	run(t, o, "artifact://log").read(t, "4")
	o.Since = march(5)
	run(t, o, "artifact://log").failed(t, "has nothing since 2026-03-05: the newest is of 2026-03-04")
}

func TestArtifactDownloads(t *testing.T) {
	s, o := fakeGitHub(t)
	upload(s.Repo, "zipped", artifact{})
	upload(s.Repo, "old", artifact{NoDigest: true})
	s.Repo.AddArtifact(artifact{Name: "log", Raw: []byte("raw")})
	s.SpoilDownloads(githubtest.LinkExpired, githubtest.CutShort, githubtest.StorageDown)
	run(t, o, "artifact://log").read(t, "zipped old raw")

	s.SpoilDownloads(githubtest.LinkExpired, githubtest.LinkExpired, githubtest.LinkExpired, githubtest.LinkExpired)
	run(t, o, "artifact://log").failed(t, "cannot be downloaded: the server answered 403")

	upload(s.Repo, "forged", artifact{Name: "forged", Digest: "sha256:" + strings.Repeat("0", 64)})
	got := run(t, o, "artifact://forged")
	got.failed(t, "does not match the digest")
	if len(got.contents) > 0 {
		t.Errorf("read %q", got.contents)
	}
}

func TestAnyFailedCallStopsTheWalk(t *testing.T) {
	s, o := fakeGitHub(t)
	for range 3 {
		upload(s.Repo, "a", artifact{})
	}
	run(t, o, "artifact://log").read(t, "a a a")
	for call := range s.Exchanges() {
		for status, want := range map[int]string{0: "run again", http.StatusBadGateway: "GitHub answered 502", http.StatusForbidden: "actions: read"} {
			s.Reset()
			s.Intercept(func(n int, _ *http.Request) *githubtest.Fault {
				if n > call && (n <= call+attempts || status == 0) {
					return &githubtest.Fault{Status: status}
				}
				return nil
			})
			run(t, o, "artifact://log").failed(t, want)
		}
	}
}

func TestPagesThatShiftLoseAndRepeatNothing(t *testing.T) {
	for _, deleting := range []bool{true, false} {
		s, o := fakeGitHub(t)
		upload(s.Repo, "older", artifact{})
		upload(s.Repo, "edge", artifact{})
		others := 99
		if deleting {
			others++
		}
		var last int64
		for range others {
			last = upload(s.Repo, "other", artifact{Name: "coverage"})
		}
		s.Intercept(func(n int, _ *http.Request) *githubtest.Fault {
			if n == 2 && deleting {
				s.Repo.DeleteArtifact(last)
			} else if n == 2 {
				upload(s.Repo, "other", artifact{Name: "coverage"})
			}
			return nil
		})
		run(t, o, "artifact://l*").read(t, "older edge")
	}
}

func TestAnotherRepositoryHasItsOwnToken(t *testing.T) {
	s := githubtest.New(t)
	app := s.AddRepository("acme/app")
	upload(s.Repo, "ours", artifact{})
	upload(app, "theirs", artifact{})
	client, err := github.New(github.Options{BaseURL: s.URL, Token: s.Token})
	check(t, err)
	o := Options{GitHub: client, Repository: s.Repo.FullName}
	run(t, o, "artifact://acme/app/log").failed(t, "set CINCH_ARTIFACT_TOKEN to a token with `actions: read` on acme/app")

	o.Getenv = env(tokenVariable, s.AddToken(githubtest.Token{Repo: app, Permissions: []string{"actions:read"}}))
	run(t, o, "artifact://log", "artifact://acme/app/log").read(t, "ours theirs")
}

func TestBadArtifactSources(t *testing.T) {
	for spec, want := range map[string]string{
		"artifact://":             "is not a valid source",
		"artifact://app/log":      "is not a valid source",
		"artifact://acme/../log":  "is not a valid source",
		"artifact://acme/app/[a":  "is not a valid pattern",
		"artifact://log":          "names no repository",
		"artifact://acme/app/log": "needs a GitHub token",
	} {
		run(t, Options{}, spec).failed(t, want)
	}
}
