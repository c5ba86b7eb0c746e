package github_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

// A session is a client of a fake GitHub that notes its waits and does not wait.
type session struct {
	*githubtest.Server
	client *github.Client
	repo   *github.Repo
	waits  []time.Duration
}

func newSession(t *testing.T, token githubtest.Token) *session {
	t.Helper()
	s := &session{Server: githubtest.New(t)}
	s.Repo.Push("kim", githubtest.DefaultBranch, githubtest.Files{"a.txt": strings.Repeat("line\n", 20)})
	s.Token = s.AddToken(token)
	var err error
	s.client, err = github.New(github.Options{BaseURL: s.URL, Token: s.Token, Sleep: func(_ context.Context, d time.Duration) error {
		s.waits = append(s.waits, d)
		return nil
	}})
	must(t, err)
	s.repo, err = s.client.Repo(t.Context(), strings.ToLower(s.Repo.FullName))
	must(t, err)
	s.Reset()
	return s
}

// failFirst spoils the next n calls that use a method.
func (s *session) failFirst(n int, method string, f githubtest.Fault) {
	s.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
		if r.Method != method || n == 0 {
			return nil
		}
		n--
		return &f
	})
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("got error %v, want one with %q", err, part)
	}
}

func TestRetries(t *testing.T) {
	const s, m = time.Second, time.Minute
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	spent := func(reset time.Duration) http.Header {
		return http.Header{"Date": {now.Format(http.TimeFormat)}, "X-Ratelimit-Remaining": {"0"}, "X-Ratelimit-Reset": {fmt.Sprint(now.Add(reset).Unix())}}
	}
	for _, c := range []struct {
		name    string
		times   int
		fault   githubtest.Fault
		waits   []time.Duration
		problem string
	}{
		{"server error", 2, githubtest.Fault{Status: 502}, []time.Duration{s, 2 * s}, ""},
		{"outage", 9, githubtest.Fault{Status: 503}, []time.Duration{s, 2 * s, 4 * s}, "run again when GitHub answers"},
		{"Retry-After on 503", 1, githubtest.Fault{Status: 503, Header: http.Header{"Retry-After": {"30"}}}, []time.Duration{30 * s}, ""},
		{"Retry-After on 429", 1, githubtest.Fault{Status: 429, Header: http.Header{"Retry-After": {"17"}}}, []time.Duration{17 * s}, ""},
		{"Retry-After on 403", 1, githubtest.Fault{Status: 403, Header: http.Header{"Retry-After": {"90"}}}, []time.Duration{90 * s}, ""},
		{"primary limit, by the server's clock", 1, githubtest.Fault{Status: 403, Header: spent(5 * m)}, []time.Duration{5*m + s}, ""},
		{"primary limit, too long", 1, githubtest.Fault{Status: 403, Header: spent(50 * m)}, nil, "when the rate limit has reset"},
		{"secondary limit", 2, githubtest.Fault{Status: 403, Message: "You have exceeded a secondary rate limit."}, []time.Duration{m, 2 * m}, ""},
		{"no permission", 1, githubtest.Fault{Status: 403}, nil, "add `contents: read` under `permissions`"},
		{"bad token", 1, githubtest.Fault{Status: 401}, nil, "missing, wrong or expired"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSession(t, githubtest.Token{})
			s.failFirst(c.times, http.MethodGet, c.fault)
			_, err := s.repo.Branch(t.Context(), githubtest.DefaultBranch)
			if c.problem == "" {
				must(t, err)
			} else {
				wantError(t, err, c.problem)
			}
			if diff := cmp.Diff(c.waits, s.waits); diff != "" {
				t.Error(diff)
			}
			if limited := c.fault.Header != nil; limited && github.Forbidden(err) {
				t.Error("a rate limit passes for a lack of permission")
			}
			s.Intercept(nil)
			_, err = s.repo.Branch(t.Context(), githubtest.DefaultBranch)
			must(t, err)
		})
	}
}

func TestAnErrorNeverShowsTheToken(t *testing.T) {
	s := newSession(t, githubtest.Token{})
	s.failFirst(1, http.MethodGet, githubtest.Fault{Status: 400, Message: "bad header Bearer " + s.Token})
	_, err := s.repo.Branch(t.Context(), githubtest.DefaultBranch)
	wantError(t, err, "bad header Bearer ***")
}

func TestARedirectToAnotherHostIsNotFollowed(t *testing.T) {
	other := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the other host was called") }))
	defer other.Close()
	s := newSession(t, githubtest.Token{})
	s.failFirst(1, http.MethodGet, githubtest.Fault{Status: 302, Header: http.Header{"Location": {other.URL + "/?sig=secret"}}})
	_, err := s.repo.Branch(t.Context(), githubtest.DefaultBranch)
	if err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v", err)
	}
}

func TestNewRefusesABadAddress(t *testing.T) {
	_, err := github.New(github.Options{BaseURL: "api.example.com"})
	wantError(t, err, "GITHUB_API_URL")
}
