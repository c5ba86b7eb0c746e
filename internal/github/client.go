// Package github is cinch's client for the GitHub API: the few calls that it makes, with retries, paging
// and errors that say what to do.
package github

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	gh "github.com/google/go-github/v60/github"

	"github.com/cedar-cinch/cinch/internal/diag"
)

const (
	defaultBaseURL = "https://api.github.com"
	pageSize       = 100
	// answerTimeout bounds the wait for an answer's headers. A body may take as long as it needs.
	answerTimeout = time.Minute
)

// Options say where the API is and who calls it.
type Options struct {
	// BaseURL is GITHUB_API_URL; empty means github.com.
	BaseURL string
	// GraphQLURL is GITHUB_GRAPHQL_URL; empty means the one that goes with BaseURL.
	GraphQLURL string
	Token      string
	// Sleep waits between attempts; nil really waits.
	Sleep func(context.Context, time.Duration) error
	// Note is told of long waits. It may be nil.
	Note func(string)
}

// A Client calls one GitHub server with one token. It is safe for concurrent use.
type Client struct {
	rest *gh.Client
	// api is the client under rest. It retries, follows no redirect to another host and sends the token
	// to the API's host alone.
	api     *http.Client
	graphQL string
	sleep   func(context.Context, time.Duration) error
}

// New returns a client. It makes no call.
func New(o Options) (*Client, error) {
	root := strings.TrimRight(cmp.Or(o.BaseURL, defaultBaseURL), "/")
	base, err := url.Parse(root + "/")
	if err != nil || base.Host == "" || (base.Scheme != "https" && base.Scheme != "http") {
		return nil, &diag.Error{
			Problem: "the address of the GitHub API is not an http or https URL",
			Remedy:  "set GITHUB_API_URL to " + defaultBaseURL + " or to https://HOST/api/v3",
		}
	}
	if o.Sleep == nil {
		o.Sleep = Sleep
	}
	if o.Note == nil {
		o.Note = func(string) {}
	}
	network := &http.Transport{
		Proxy:                 http.ProxyFromEnvironment,
		ForceAttemptHTTP2:     true,
		TLSHandshakeTimeout:   answerTimeout,
		ResponseHeaderTimeout: answerTimeout,
		IdleConnTimeout:       answerTimeout,
	}
	api := &http.Client{
		Transport:     &transport{next: network, origin: base, token: strings.TrimSpace(o.Token), sleep: o.Sleep, note: o.Note},
		CheckRedirect: stayOnHost,
	}
	rest := gh.NewClient(api)
	rest.BaseURL, rest.UserAgent = base, "cinch"
	return &Client{
		rest:    rest,
		api:     api,
		graphQL: cmp.Or(o.GraphQLURL, strings.TrimSuffix(root, "/v3")+"/graphql"),
		sleep:   o.Sleep,
	}, nil
}

// stayOnHost follows the redirect of a renamed repository and hands any other to the caller.
func stayOnHost(next *http.Request, via []*http.Request) error {
	const most = 5
	if next.URL.Host != via[0].URL.Host || next.Method != via[0].Method || len(via) > most {
		return http.ErrUseLastResponse
	}
	return nil
}

// Sleep waits between attempts, unless the context ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// allPages gathers every page of a listing.
func allPages[T any](list func(gh.ListOptions) ([]T, *gh.Response, error)) ([]T, error) {
	var all []T
	for page := 1; ; {
		items, resp, err := list(gh.ListOptions{Page: page, PerPage: pageSize})
		if err != nil {
			return nil, err
		}
		all = append(all, items...)
		if resp.NextPage <= page {
			return all, nil
		}
		page = resp.NextPage
	}
}
