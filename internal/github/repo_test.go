package github_test

import (
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

// openPull proposes a new line after the tenth of a.txt.
func (s *session) openPull() (number int, head string) {
	head = s.Repo.Push("kim", "topic", githubtest.Files{"a.txt": strings.Repeat("line\n", 10) + "new\n" + strings.Repeat("line\n", 10)})
	return s.Repo.OpenPull("kim", s.Repo, "topic", ""), head
}

func TestViewer(t *testing.T) {
	for _, c := range []struct {
		login     string
		noGraphQL bool
	}{{githubtest.Actions, false}, {githubtest.Actions, true}, {"policy-app[bot]", false}, {"kim", false}, {"kim", true}} {
		s := newSession(t, githubtest.Token{Login: c.login})
		s.Limit(githubtest.Limits{NoGraphQL: c.noGraphQL})
		if got, err := s.client.Viewer(t.Context()); got != c.login || err != nil {
			t.Errorf("%+v: got %q, %v", c, got, err)
		}
	}
}

func TestAWriteWhoseAnswerIsLostHappensOnce(t *testing.T) {
	for _, fault := range []githubtest.Fault{{Status: 502}, {Status: 502, After: true}, {}, {After: true}} {
		s := newSession(t, githubtest.Token{})
		ctx, head := t.Context(), s.Repo.Push("kim", "topic", githubtest.Files{"b.txt": "b\n"})

		s.failFirst(1, http.MethodPost, fault)
		p, err := s.repo.CreatePullRequest(ctx, githubtest.DefaultBranch, "topic", "title", "body")
		must(t, err)
		s.failFirst(1, http.MethodPost, fault)
		must(t, s.repo.CreateComment(ctx, p.Number, "comment"))
		s.failFirst(1, http.MethodPost, fault)
		must(t, s.repo.CreateReview(ctx, p.Number, head, "review", []github.Draft{{Path: "b.txt", StartLine: 1, Line: 1, Body: "line"}}))
		s.failFirst(1, http.MethodPost, fault)
		must(t, s.repo.Reply(ctx, p.Number, github.Comment{ID: s.Repo.Pull(1).LineComments[0].ID, Commit: head, Path: "b.txt"}, "reply"))

		if got := s.Repo.Pulls(); len(got) != 1 || len(got[0].Comments) != 1 || len(got[0].LineComments) != 2 {
			t.Errorf("%+v left %+v", fault, got)
		}
	}
}

func TestMoveBranchLeavesABranchThatHasMoved(t *testing.T) {
	for _, noGraphQL := range []bool{false, true} {
		s := newSession(t, githubtest.Token{})
		s.Limit(githubtest.Limits{NoGraphQL: noGraphQL})
		ours, next := s.Repo.Push("kim", "one", githubtest.Files{"1": "1"}), s.Repo.Push("kim", "two", githubtest.Files{"2": "2"})
		must(t, s.repo.MoveBranch(t.Context(), "x/y", "", ours))
		must(t, s.repo.MoveBranch(t.Context(), "x/y", ours, next))

		// The push comes after the client has looked, and before its write.
		var theirs string
		s.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
			if r.Method == http.MethodPost && theirs == "" {
				theirs = s.Repo.Push("kim", "x/y", githubtest.Files{"3": "3"})
			}
			return nil
		})
		if err := s.repo.MoveBranch(t.Context(), "x/y", next, ours); !errors.Is(err, github.ErrMoved) || s.Repo.Head("x/y") != theirs {
			t.Errorf("without GraphQL %v: got %v, and the head is %s", noGraphQL, err, s.Repo.Head("x/y"))
		}
	}
}

func TestACommitKeepsModesLinksBytesAndOtherFiles(t *testing.T) {
	for _, truncated := range []bool{false, true} {
		s := newSession(t, githubtest.Token{})
		s.Limit(githubtest.Limits{TruncateTrees: truncated})
		base := s.Repo.Push("kim", githubtest.DefaultBranch, githubtest.Files{
			"x/run": githubtest.Executable("old"), "x/link": githubtest.Symlink("../y/z/real"), "y/z/real": "old",
		})
		tree, err := s.repo.Tree(t.Context(), base, nil)
		must(t, err)
		if data, err := fs.ReadFile(tree, "x/link"); string(data) != "old" || err != nil {
			t.Errorf("read %q, %v", data, err)
		}
		sha, err := s.repo.CreateTree(t.Context(), tree, []github.File{
			{Path: "x/run", Data: []byte("new")}, {Path: "x/link", Data: []byte("\xff\xfen\x00")}, {Path: "new/empty", Data: []byte{}},
		})
		must(t, err)
		sha, err = s.repo.CreateCommit(t.Context(), base, sha, "message")
		must(t, err)
		want := s.Repo.Files(base)
		want["x/run"], want["y/z/real"], want["new/empty"] = githubtest.Executable("new"), "\xff\xfen\x00", ""
		if diff := cmp.Diff(want, s.Repo.Files(sha)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestATreeFetchesOnlyWhatTheCheckoutLacks(t *testing.T) {
	s := newSession(t, githubtest.Token{})
	checkout := s.Repo.Checkout(s.Repo.Push("kim", githubtest.DefaultBranch, githubtest.Files{"same": "same", "changed": "old"}))
	tree, err := s.repo.Tree(t.Context(), s.Repo.Push("kim", githubtest.DefaultBranch, githubtest.Files{"changed": "new"}), os.DirFS(checkout))
	must(t, err)
	s.Reset()
	for name, want := range map[string]string{"same": "same", "changed": "new"} {
		if got, err := fs.ReadFile(tree, name); string(got) != want || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if calls := len(s.Exchanges()); calls != 1 {
		t.Errorf("%d calls, want 1", calls)
	}
}

func TestPullRequestsArePagedAndNeverAForks(t *testing.T) {
	const ours = 105
	s := newSession(t, githubtest.Token{})
	s.Repo.Push("kim", "topic", githubtest.Files{"b": "b"})
	for range ours {
		s.Repo.Close(s.Repo.OpenPull("kim", s.Repo, "topic", ""))
	}
	// A fork under the same owner passes GitHub's own filter.
	s.Repo.OpenPull("eve", s.Repo.Fork("ACME"), "topic", "")
	pulls, err := s.repo.PullRequests(t.Context(), "topic")
	must(t, err)
	if len(pulls) != ours || pulls[0].Number != 1 || pulls[ours-1].Open {
		t.Errorf("got %d pull requests, the last %+v", len(pulls), pulls[len(pulls)-1])
	}
}

func TestDiffTakesWhatGitHubTakes(t *testing.T) {
	s := newSession(t, githubtest.Token{})
	number, head := s.openPull()
	diff, err := s.repo.Diff(t.Context(), number)
	must(t, err)
	taken := 0
	for line := 1; line <= 21; line++ {
		for _, start := range []int{0, max(line-2, 1)} {
			d := github.Draft{Path: "a.txt", StartLine: start, Line: line, Body: fmt.Sprint(start, line)}
			err := s.repo.CreateReview(t.Context(), number, head, "review", []github.Draft{d})
			if diff.Takes(d) != (err == nil) || (err != nil && !github.Invalid(err)) {
				t.Errorf("%+v: Takes says %v, GitHub %v", d, diff.Takes(d), err)
			}
			if err == nil {
				taken++
			}
		}
	}
	if taken != 7+5 {
		t.Errorf("%d comments were taken", taken)
	}
	if len(s.waits) == 0 {
		t.Error("a long series of writes was not spaced out")
	}
}

func TestALargePullRequestIsPagedAndMayLackPatches(t *testing.T) {
	s := newSession(t, githubtest.Token{})
	files := githubtest.Files{}
	for i := range 350 {
		files[fmt.Sprint("f", i)] = fmt.Sprintln(i)
	}
	s.Repo.Push("kim", "topic", files)
	s.Limit(githubtest.Limits{NoPatch: []string{"f0"}})
	diff, err := s.repo.Diff(t.Context(), s.Repo.OpenPull("kim", s.Repo, "topic", ""))
	must(t, err)
	if len(diff) != len(files) || diff.Takes(github.Draft{Path: "f0", Line: 1}) || !diff.Takes(github.Draft{Path: "f99", Line: 1}) {
		t.Errorf("got %d files, f0 %v, f99 %v", len(diff), diff["f0"], diff["f99"])
	}
}
