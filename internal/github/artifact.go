package github

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	gh "github.com/google/go-github/v60/github"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// An Artifact is one upload of a workflow run. go-github's own type lacks the digest.
type Artifact struct {
	ID      int64     `json:"id"`
	Name    string    `json:"name"`
	Size    int64     `json:"size_in_bytes"`
	Expired bool      `json:"expired"`
	Created time.Time `json:"created_at"`
	// Digest is "sha256:HEX" of the download, or empty for an upload by an old action.
	Digest string `json:"digest"`
	// Run is zero where GitHub does not say which run made the upload.
	Run struct {
		ID               int64  `json:"id"`
		RepositoryID     int64  `json:"repository_id"`
		HeadRepositoryID int64  `json:"head_repository_id"`
		Branch           string `json:"head_branch"`
	} `json:"workflow_run"`
}

// A Run is a run of a workflow.
type Run struct {
	Event string
	// Workflow is the file's path, such as .github/workflows/export.yml.
	Workflow string
	// Conclusion is empty while it runs.
	Conclusion string
}

// Artifacts are those of one repository.
type Artifacts struct {
	c           *Client
	owner, name string
}

// Artifacts returns the artifacts of OWNER/NAME. It makes no call.
func (c *Client) Artifacts(repository string) Artifacts {
	owner, name, _ := strings.Cut(repository, "/")
	return Artifacts{c, owner, name}
}

// WithToken returns a client for the same server that sends another token.
func (c *Client) WithToken(token string) (*Client, error) {
	o := Options{BaseURL: c.rest.BaseURL.String(), GraphQLURL: c.graphQL, Token: token, Sleep: c.sleep}
	if t, ok := c.api.Transport.(*transport); ok {
		o.Note = t.note
	}
	return New(o)
}

// Sleep waits as the client does between attempts.
func (c *Client) Sleep(ctx context.Context, d time.Duration) error { return c.sleep(ctx, d) }

func (a Artifacts) repository() string { return a.owner + "/" + a.name }

// DefaultBranch returns that of the repository.
func (a Artifacts) DefaultBranch(ctx context.Context) (string, error) {
	repo, _, err := a.c.rest.Repositories.Get(ctx, a.owner, a.name)
	return repo.GetDefaultBranch(), explain(err, "look up "+a.repository(), "actions: read")
}

// List returns the artifacts with this name, or all if it is empty, oldest first.
func (a Artifacts) List(ctx context.Context, name string) ([]Artifact, error) {
	for range maxAttempts {
		found, shrank, err := a.listOnce(ctx, name)
		if err != nil {
			return nil, explain(err, "list the artifacts of "+a.repository(), "actions: read")
		}
		// A deletion moves the rest up, and one of them past the edge of a page that was already read.
		if !shrank {
			slices.SortFunc(found, func(x, y Artifact) int { return cmp.Or(x.Created.Compare(y.Created), cmp.Compare(x.ID, y.ID)) })
			return slices.CompactFunc(found, func(x, y Artifact) bool { return x.ID == y.ID }), nil
		}
	}
	return nil, &diag.Error{
		Problem: "cannot list the artifacts of " + a.repository() + ": they keep being deleted while the pages are read",
		Remedy:  "run again when the clean-up has finished",
	}
}

func (a Artifacts) listOnce(ctx context.Context, name string) (found []Artifact, shrank bool, err error) {
	total, seen := 0, 0
	found, err = allPages(func(o gh.ListOptions) ([]Artifact, *gh.Response, error) {
		query := url.Values{"page": {strconv.Itoa(o.Page)}, "per_page": {strconv.Itoa(o.PerPage)}}
		if name != "" {
			query.Set("name", name)
		}
		var page struct {
			Total     int        `json:"total_count"`
			Artifacts []Artifact `json:"artifacts"`
		}
		resp, err := a.get(ctx, "artifacts?"+query.Encode(), &page)
		if err == nil && page.Artifacts == nil {
			err = errors.New("the answer holds no list")
		}
		shrank, total = shrank || page.Total < total, page.Total
		// A proxy may drop the Link header, and a part of the logs must not pass for all of them.
		if seen += len(page.Artifacts); err == nil && len(page.Artifacts) > 0 && seen < total {
			resp.NextPage = o.Page + 1
		}
		return page.Artifacts, resp, err
	})
	return found, shrank, err
}

// Runs looks up runs by id. A run that was deleted is left out. Runs of one workflow cost a call for each
// hundred, not one each.
func (a Artifacts) Runs(ctx context.Context, ids []int64) (map[int64]Run, error) {
	runs, wanted, listed := map[int64]Run{}, map[int64]bool{}, map[int64]bool{}
	for _, id := range ids {
		wanted[id] = true
	}
	take := func(r *workflowRun) bool {
		if !wanted[r.GetID()] {
			return false
		}
		delete(wanted, r.GetID())
		runs[r.GetID()] = Run{Event: r.GetEvent(), Workflow: r.Path, Conclusion: r.GetConclusion()}
		return true
	}
	for _, id := range slices.Backward(slices.Sorted(maps.Keys(wanted))) {
		if !wanted[id] {
			continue
		}
		run, err := a.run(ctx, id)
		if Status(err) == http.StatusNotFound {
			delete(wanted, id)
			continue
		}
		if err == nil {
			take(run)
			if len(wanted) > 1 && !listed[run.GetWorkflowID()] {
				listed[run.GetWorkflowID()] = true
				err = a.workflowRuns(ctx, run.GetWorkflowID(), take, func() bool { return len(wanted) > 0 })
			}
		}
		if err != nil {
			return nil, explain(err, "look up the workflow runs of "+a.repository(), "actions: read")
		}
	}
	return runs, nil
}

// workflowRun adds the workflow's path, which go-github lacks.
type workflowRun struct {
	gh.WorkflowRun
	Path string `json:"path"`
}

func (a Artifacts) run(ctx context.Context, id int64) (*workflowRun, error) {
	var run workflowRun
	_, err := a.get(ctx, fmt.Sprintf("runs/%d?exclude_pull_requests=true", id), &run)
	return &run, err
}

// workflowRuns offers a workflow's runs to take, newest first, for as long as a page brings one that it wants.
func (a Artifacts) workflowRuns(ctx context.Context, workflow int64, take func(*workflowRun) bool, more func() bool) error {
	for page, useful := 1, true; useful && more(); page++ {
		var list struct {
			Runs []workflowRun `json:"workflow_runs"`
		}
		resp, err := a.get(ctx, fmt.Sprintf("workflows/%d/runs?exclude_pull_requests=true&page=%d&per_page=%d", workflow, page, pageSize), &list)
		if Status(err) == http.StatusNotFound {
			return nil // the workflow is gone, and its runs can still be looked up one by one
		}
		if err != nil {
			return err
		}
		useful = false
		for _, run := range list.Runs {
			if take(&run) {
				useful = resp.NextPage != 0
			}
		}
	}
	return nil
}

func (a Artifacts) get(ctx context.Context, path string, into any) (*gh.Response, error) {
	req, err := a.c.rest.NewRequest(http.MethodGet, "repos/"+a.repository()+"/actions/"+path, nil)
	if err != nil {
		return nil, err
	}
	return a.c.rest.Do(ctx, req, into)
}

// Link returns where to download an artifact. The link is a secret, lasts a minute and must be fetched without the token.
func (a Artifacts) Link(ctx context.Context, artifact Artifact) (*url.URL, error) {
	link, err := a.link(ctx, artifact.ID)
	doing := fmt.Sprintf("download the artifact %s of %s", artifact.Name, a.repository())
	if Status(err) == http.StatusGone {
		return nil, &diag.Error{Problem: "cannot " + doing + ": it has just expired", Remedy: "run again", Err: err}
	}
	return link, explain(err, doing, "actions: read")
}

func (a Artifacts) link(ctx context.Context, id int64) (*url.URL, error) {
	req, err := a.c.rest.NewRequest(http.MethodGet, fmt.Sprintf("repos/%s/actions/artifacts/%d/zip", a.repository(), id), nil)
	if err != nil {
		return nil, err
	}
	// Storage may share the API's host, and must not get the token even so.
	client := &http.Client{Transport: a.c.api.Transport, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if next.Response.StatusCode == http.StatusFound {
			return http.ErrUseLastResponse
		}
		return stayOnHost(next, via)
	}}
	resp, err := client.Do(req.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	defer func() { _ = resp.Body.Close() }()
	if resp.StatusCode == http.StatusFound {
		return resp.Location()
	}
	return nil, cmp.Or(gh.CheckResponse(resp), errors.New("the answer holds no link"))
}
