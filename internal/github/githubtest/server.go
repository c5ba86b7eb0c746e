// Package githubtest is a strict fake of GitHub on loopback. It refuses what GitHub refuses, can fail any
// call before or after it takes effect, and records every exchange.
package githubtest

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// apiPath is where the REST API lives, as on GitHub Enterprise Server.
const apiPath = "/api/v3"

// A Server is a GitHub with one repository, Repo, to begin with. Its methods, and those of its
// repositories, are safe to call while it serves.
type Server struct {
	// URL is GITHUB_API_URL, GraphQLURL is GITHUB_GRAPHQL_URL and WebURL is GITHUB_SERVER_URL.
	URL, GraphQLURL, WebURL string
	// Repo is Acme/Policies. Its capitals catch names that are compared by case.
	Repo *Repository
	// Token is the GITHUB_TOKEN of a workflow in Repo, with every permission.
	Token string

	t   testing.TB
	mux *http.ServeMux

	mu        sync.Mutex
	repos     []*Repository
	tokens    map[string]*Token
	users     map[string]int64
	lastID    int64
	clock     time.Time
	intercept func(n int, r *http.Request) *Fault
	exchanges []Exchange
	artifacts artifacts
	git       objects
	limits    Limits
	brief     bool
	// checkouts holds the folder of each commit that a brief server has checked out.
	checkouts map[string]string
}

// An Exchange is one call to the API and its answer.
type Exchange struct {
	Method string
	// Route is the pattern that matched, such as /repos/{owner}/{repo}/pulls. Path has the query too.
	// Neither has the API's prefix.
	Route, Path string
	Request     []byte
	// Status is 0 where the connection was dropped.
	Status   int
	Response []byte
	// Write says that the call asked for a change, and Faulted that a Fault answered it.
	Write, Faulted bool
}

// A Fault takes the place of an answer.
type Fault struct {
	// Status 0 drops the connection.
	Status  int
	Header  http.Header
	Message string
	// After lets the call take effect first.
	After bool
}

// Limits are the ways in which a server or a repository may be less than the best.
type Limits struct {
	// NoGraphQL answers 404 to all of it.
	NoGraphQL bool
	// NoActionsPulls turns off "Allow GitHub Actions to create and approve pull requests".
	NoActionsPulls bool
	// TruncateTrees cuts every recursive listing short.
	TruncateTrees bool
	// NoPatch lists paths whose diff is too large to show or to comment on.
	NoPatch []string
}

// Limit replaces the limits.
func (s *Server) Limit(l Limits) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.limits = l
}

// Brief suits a test of hundreds of runs or comments. From now on answers leave out most links to other
// parts of the API, which are most of their bytes, and the jobs of one commit share a checkout.
func (s *Server) Brief() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.brief, s.checkouts = true, map[string]string{}
}

// New starts a server that stops with the test.
func New(t testing.TB) *Server {
	t.Helper()
	s := &Server{
		t:      t,
		mux:    http.NewServeMux(),
		tokens: map[string]*Token{},
		users:  map[string]int64{},
		git:    objects{blobs: map[string]string{}, trees: map[string]snapshot{}, commits: map[string]*commit{}, patches: map[[2]string]string{}},
		lastID: 1000,
		clock:  time.Date(2026, time.March, 2, 6, 0, 0, 0, time.UTC),
	}
	s.routeRepositories()
	s.routeIdentity()
	s.routeGit()
	s.routeRefs()
	s.routePulls()
	s.routeComments()
	s.routeReviews()
	s.routeArtifacts()
	s.handle("/", "", func(c *call) answer {
		t.Errorf("githubtest: no such call: %s %s", c.Method, c.URL.Path)
		return notFound()
	})
	server := httptest.NewServer(s.mux)
	t.Cleanup(server.Close)
	s.WebURL, s.URL, s.GraphQLURL = server.URL, server.URL+apiPath, server.URL+"/api/graphql"
	s.Repo = s.AddRepository("Acme/Policies")
	s.Token = s.AddToken(Token{Repo: s.Repo})
	return s
}

// Intercept has f see each later call, with its number from 1, before the server does. It may return a
// fault, and may use the server's methods to act as a person would at that moment. Nil ends it.
func (s *Server) Intercept(f func(n int, r *http.Request) *Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.intercept = f
}

// Exchanges returns the calls since the start, or since Reset.
func (s *Server) Exchanges() []Exchange {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.exchanges)
}

// Writes returns "METHOD path" of the exchanges that asked for a change.
func (s *Server) Writes() []string {
	var writes []string
	for _, e := range s.Exchanges() {
		if e.Write {
			writes = append(writes, e.Method+" "+e.Path)
		}
	}
	return writes
}

// Reset forgets the exchanges and numbers the next call 1.
func (s *Server) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.exchanges = nil
}

// handle serves "METHOD /path" below the API's root. The handler runs under the lock, once the token is
// known, the {owner}/{repo} of the path is found and the token has the permission ("actions:read") on it.
func (s *Server) handle(pattern, permission string, handler func(*call) answer) {
	method, route, ok := strings.Cut(pattern, " ")
	switch {
	case !ok:
		route = pattern
	case route == "/graphql":
		pattern = method + " /api/graphql"
	default:
		pattern = method + " " + apiPath + route
	}
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return
		}
		a := s.exchange(&call{Request: r, server: s, route: route, body: body}, permission, handler)
		if a.status == 0 {
			panic(http.ErrAbortHandler)
		}
		for name, values := range a.header {
			w.Header()[http.CanonicalHeaderKey(name)] = values
		}
		if a.encoded != nil {
			w.Header().Set("Content-Type", "application/json; charset=utf-8")
		}
		w.WriteHeader(a.status)
		_, _ = w.Write(a.encoded)
	})
}

func (s *Server) exchange(c *call, permission string, handler func(*call) answer) answer {
	s.mu.Lock()
	intercept, n := s.intercept, len(s.exchanges)+1
	s.mu.Unlock()
	var fault *Fault
	if intercept != nil {
		c.Body = io.NopCloser(bytes.NewReader(c.body))
		fault = intercept(n, c.Request)
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	var a answer
	if fault == nil || fault.After {
		var admitted bool
		if a, admitted = s.admit(c, permission); admitted {
			a = handler(c)
		}
	}
	if fault != nil {
		a = refuse(fault.Status, fault.Message)
		a.header = fault.Header
	}
	if a.body != nil {
		var err error
		if a.encoded, err = json.Marshal(a.body); err != nil {
			s.t.Errorf("githubtest: %v", err)
		}
	}
	e := Exchange{
		Method: c.Method, Route: c.route, Path: strings.TrimPrefix(c.URL.RequestURI(), apiPath),
		Request: c.body, Status: a.status, Response: a.encoded, Faulted: fault != nil,
		Write: c.Method != http.MethodGet && (c.route != "/graphql" || bytes.Contains(c.body, []byte("mutation"))),
	}
	s.conform(e)
	s.exchanges = append(s.exchanges, e)
	return a
}

// nextID returns a fresh id. Ids grow with time.
func (s *Server) nextID() int64 {
	s.lastID++
	return s.lastID
}

// tick returns a time later than any before it.
func (s *Server) tick() time.Time {
	s.clock = s.clock.Add(time.Minute)
	return s.clock
}
