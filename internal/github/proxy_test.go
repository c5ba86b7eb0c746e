package github_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

// behindProxy returns a client whose proxy drops Link headers, and answers GraphQL itself with a status and no data.
func (s *session) behindProxy(t *testing.T, graphQLStatus int) *github.Client {
	t.Helper()
	target, err := url.Parse(s.WebURL)
	must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ModifyResponse = func(resp *http.Response) error {
		resp.Header.Del("Link")
		return nil
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, "/graphql") {
			proxy.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(graphQLStatus)
		fmt.Fprint(w, "{}")
	}))
	t.Cleanup(server.Close)
	client, err := github.New(github.Options{BaseURL: server.URL + "/api/v3", Token: s.Token, Sleep: s.client.Sleep})
	must(t, err)
	return client
}

func TestArtifactsArePagedWithoutLinkHeaders(t *testing.T) {
	const many = 101
	s := newSession(t, githubtest.Token{})
	for range many {
		s.Repo.AddArtifact(githubtest.Artifact{Name: "log", Files: map[string]string{"a": "b"}})
	}
	found, err := s.behindProxy(t, http.StatusOK).Artifacts(s.Repo.FullName).List(t.Context(), "")
	if len(found) != many || err != nil {
		t.Errorf("got %d artifacts, %v", len(found), err)
	}
}

func TestRESTServesWhereGraphQLDoesNothing(t *testing.T) {
	for _, status := range []int{http.StatusOK, http.StatusBadRequest, http.StatusMethodNotAllowed, http.StatusNotImplemented} {
		s := newSession(t, githubtest.Token{})
		client := s.behindProxy(t, status)
		if login, err := client.Viewer(t.Context()); login != githubtest.Actions || err != nil {
			t.Errorf("%d: the viewer is %q, %v", status, login, err)
		}
		from, to := s.Repo.Push("kim", "one", githubtest.Files{"1": "1"}), s.Repo.Push("kim", "two", githubtest.Files{"2": "2"})
		repo, err := client.Repo(t.Context(), s.Repo.FullName)
		must(t, err)
		if err := repo.MoveBranch(t.Context(), "one", from, to); err != nil || s.Repo.Head("one") != to {
			t.Errorf("%d: the branch has not moved: %v", status, err)
		}
	}
}
