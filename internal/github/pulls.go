package github

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	gh "github.com/google/go-github/v60/github"
)

// ErrExists says that the branch already has an open pull request.
var ErrExists = errors.New("the branch already has a pull request")

// A PullRequest is open, closed, or closed and merged.
type PullRequest struct {
	Number                   int
	URL, Title, Body, Author string
	Open, Merged             bool
	Base, Head               End
	Updated, Closed          time.Time
}

// An End is one side of a pull request. RepoID is 0 for a fork that has been deleted.
type End struct {
	Branch, SHA string
	RepoID      int64
}

func pullRequest(p *gh.PullRequest) PullRequest {
	end := func(b *gh.PullRequestBranch) End {
		return End{Branch: b.GetRef(), SHA: b.GetSHA(), RepoID: b.GetRepo().GetID()}
	}
	return PullRequest{
		Number: p.GetNumber(), URL: p.GetHTMLURL(), Title: p.GetTitle(), Body: p.GetBody(), Author: p.GetUser().GetLogin(),
		Open: p.GetState() == "open", Merged: p.MergedAt != nil, Base: end(p.GetBase()), Head: end(p.GetHead()),
		Updated: p.GetUpdatedAt().Time, Closed: p.GetClosedAt().Time,
	}
}

// PullRequest reads one pull request.
func (r *Repo) PullRequest(ctx context.Context, number int) (PullRequest, error) {
	p, _, err := r.c.rest.PullRequests.Get(ctx, r.owner, r.name, number)
	if err != nil {
		return PullRequest{}, explain(err, fmt.Sprintf("read pull request #%d", number), "pull-requests: read")
	}
	return pullRequest(p), nil
}

// PullRequests returns all that were ever opened from a branch of this repository, oldest first. A fork's
// branch of the same name does not count.
func (r *Repo) PullRequests(ctx context.Context, branch string) ([]PullRequest, error) {
	all, err := allPages(func(page gh.ListOptions) ([]*gh.PullRequest, *gh.Response, error) {
		return r.c.rest.PullRequests.List(ctx, r.owner, r.name, &gh.PullRequestListOptions{State: "all", Head: r.owner + ":" + branch, ListOptions: page})
	})
	var pulls []PullRequest
	for _, listed := range all {
		if p := pullRequest(listed); p.Head.RepoID == r.ID && p.Head.Branch == branch {
			pulls = append(pulls, p)
		}
	}
	slices.SortFunc(pulls, func(a, b PullRequest) int { return cmp.Compare(a.Number, b.Number) })
	pulls = slices.CompactFunc(pulls, func(a, b PullRequest) bool { return a.Number == b.Number })
	return pulls, explain(err, "list the pull requests of "+branch, "pull-requests: read")
}

// CreatePullRequest opens one, or returns ErrExists.
func (r *Repo) CreatePullRequest(ctx context.Context, base, branch, title, body string) (PullRequest, error) {
	var opened PullRequest
	err := r.once(ctx, func() error {
		p, _, err := r.c.rest.PullRequests.Create(ctx, r.owner, r.name, &gh.NewPullRequest{Title: &title, Body: &body, Base: &base, Head: &branch})
		if err == nil {
			opened = pullRequest(p)
		}
		return err
	}, func() (bool, error) {
		pulls, err := r.PullRequests(ctx, branch)
		if i := slices.IndexFunc(pulls, func(p PullRequest) bool { return p.Open && p.Body == body }); i >= 0 {
			opened = pulls[i]
		}
		return opened.Open, err
	})
	if says(err, "A pull request already exists") {
		return opened, ErrExists
	}
	return opened, explain(err, "open the pull request", "pull-requests: write")
}

// An Edit changes a pull request in one step. What is empty stays.
type Edit struct {
	Title, Body string
	Close       bool
}

// EditPullRequest returns the pull request as it is after the edit.
func (r *Repo) EditPullRequest(ctx context.Context, number int, e Edit) (PullRequest, error) {
	change := &gh.PullRequest{}
	if e.Title != "" {
		change.Title = &e.Title
	}
	if e.Body != "" {
		change.Body = &e.Body
	}
	if e.Close {
		change.State = new("closed")
	}
	p, _, err := r.c.rest.PullRequests.Edit(ctx, r.owner, r.name, number, change)
	if err != nil {
		return PullRequest{}, explain(err, fmt.Sprintf("edit pull request #%d", number), "pull-requests: write")
	}
	return pullRequest(p), nil
}

// AddLabels labels a pull request.
func (r *Repo) AddLabels(ctx context.Context, number int, labels []string) error {
	// go-github sends a bare list, which the API's description no longer has.
	req, err := r.c.rest.NewRequest(http.MethodPost, fmt.Sprintf("repos/%s/issues/%d/labels", r.FullName, number), map[string][]string{"labels": labels})
	if err == nil {
		_, err = r.c.rest.Do(repeatable(ctx, true), req, nil)
	}
	return explain(err, "add the labels "+strings.Join(labels, ", "), "pull-requests: write")
}

// RequestReview asks a person, or a team given as ORG/TEAM, for a review.
func (r *Repo) RequestReview(ctx context.Context, number int, reviewer string) error {
	request := gh.ReviewersRequest{Reviewers: []string{reviewer}}
	if _, team, ok := strings.Cut(reviewer, "/"); ok {
		request = gh.ReviewersRequest{TeamReviewers: []string{team}}
	}
	_, _, err := r.c.rest.PullRequests.RequestReviewers(repeatable(ctx, true), r.owner, r.name, number, request)
	return explain(err, "ask "+reviewer+" for a review", "pull-requests: write")
}

// A Diff tells where a pull request can take review comments. It maps the paths of the head to their hunks.
// A file that GitHub gives no patch for has none, and GitHub lists only the first 3,000 files.
type Diff map[string][]Hunk

// A Hunk is a range of the head's lines, both ends included.
type Hunk struct{ First, Last int }

var hunkHeader = regexp.MustCompile(`(?m)^@@ -\d+(?:,\d+)? \+(\d+)(?:,(\d+))? @@`)

// Diff lists the files of a pull request. One that is too large for GitHub to list has none.
func (r *Repo) Diff(ctx context.Context, number int) (Diff, error) {
	files, err := allPages(func(page gh.ListOptions) ([]*gh.CommitFile, *gh.Response, error) {
		return r.c.rest.PullRequests.ListFiles(ctx, r.owner, r.name, number, &page)
	})
	diff := Diff{}
	if Invalid(err) || Status(err) == http.StatusNotAcceptable {
		return diff, nil
	}
	for _, f := range files {
		var hunks []Hunk
		for _, header := range hunkHeader.FindAllStringSubmatch(f.GetPatch(), -1) {
			first, _ := strconv.Atoi(header[1])
			lines, _ := strconv.Atoi(cmp.Or(header[2], "1"))
			hunks = append(hunks, Hunk{First: first, Last: first + lines - 1})
		}
		diff[f.GetFilename()] = hunks
	}
	return diff, explain(err, fmt.Sprintf("list the files of pull request #%d", number), "pull-requests: read")
}

// Takes reports whether all the lines of a comment lie in one hunk.
func (d Diff) Takes(c Draft) bool {
	return slices.ContainsFunc(d[c.Path], func(h Hunk) bool { return h.First <= cmp.Or(c.StartLine, c.Line) && c.Line <= h.Last })
}
