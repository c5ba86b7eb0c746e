package githubtest

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"hash/crc32"
	"maps"
	"net/http"
	"slices"
	"time"
)

// An Artifact is an upload and the run that made it. The zero values describe a scheduled run of export.yml on the
// default branch that has just succeeded.
type Artifact struct {
	Name string
	// Files are zipped, by path. Raw is served as it is instead, as after `archive: false`.
	Files map[string]string
	Raw   []byte

	Created time.Time
	Expired bool
	// Digest replaces the true one. NoDigest leaves it out, as old upload actions do.
	Digest   string
	NoDigest bool

	// Fork makes the run one of a fork's pull request. NoRun leaves the run out.
	Fork, NoRun bool
	// Workflow is a file name below .github/workflows.
	Event, Branch, Workflow, Conclusion string
}

// artifacts holds what workflow runs uploaded.
type artifacts struct {
	uploads []*upload // oldest first
	storage storage
}

type upload struct {
	Artifact
	id, runID int64
	repo      *Repository
	data      []byte
}

// AddArtifact uploads an artifact in a run of its own, and returns its id.
func (r *Repository) AddArtifact(a Artifact) int64 {
	defer r.lock()()
	s := r.server
	if a.Created.IsZero() {
		a.Created = time.Now()
	}
	if a.Fork {
		a.Event = cmp.Or(a.Event, "pull_request")
	}
	a.Event, a.Branch = cmp.Or(a.Event, "schedule"), cmp.Or(a.Branch, DefaultBranch)
	a.Workflow, a.Conclusion = cmp.Or(a.Workflow, "export.yml"), cmp.Or(a.Conclusion, "success")
	u := &upload{Artifact: a, runID: s.nextID(), id: s.nextID(), repo: r, data: a.Raw}
	if a.Raw == nil {
		var err error
		if u.data, err = zipped(a.Files); err != nil {
			s.t.Errorf("githubtest: %v", err)
		}
	}
	s.artifacts.uploads = append(s.artifacts.uploads, u)
	return u.id
}

// DeleteArtifact removes an artifact and its run.
func (r *Repository) DeleteArtifact(id int64) {
	defer r.lock()()
	all := &r.server.artifacts.uploads
	*all = slices.DeleteFunc(*all, func(u *upload) bool { return u.id == id })
}

func zipped(files map[string]string) ([]byte, error) {
	var b bytes.Buffer
	z := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		w, err := z.Create(name)
		if err != nil {
			return nil, err
		}
		if _, err := w.Write([]byte(files[name])); err != nil {
			return nil, err
		}
	}
	err := z.Close()
	return b.Bytes(), err
}

// uploads returns those of the call's repository that keep accepts, newest first.
func (c *call) uploads(keep func(*upload) bool) []*upload {
	var kept []*upload
	for _, u := range slices.Backward(c.server.artifacts.uploads) {
		if u.repo == c.repo && keep(u) {
			kept = append(kept, u)
		}
	}
	return kept
}

func (s *Server) routeArtifacts() {
	const actions = "GET /repos/{owner}/{repo}/actions/"
	s.handle(actions+"artifacts", "actions:read", func(c *call) answer {
		name := c.URL.Query().Get("name")
		return counted(c, "artifacts", c.uploads(func(u *upload) bool { return name == "" || u.Name == name }), (*upload).show)
	})
	s.handle(actions+"artifacts/{artifact_id}/{archive_format}", "actions:read", func(c *call) answer {
		found := c.uploads(func(u *upload) bool { return u.id == c.number("artifact_id") })
		switch {
		case len(found) == 0 || c.PathValue("archive_format") != "zip":
			return notFound()
		case found[0].Expired:
			return refuse(http.StatusGone, "Artifact has expired")
		default:
			return answer{status: http.StatusFound, header: http.Header{"Location": {s.sign(found[0].data)}}}
		}
	})
	s.handle(actions+"runs/{run_id}", "actions:read", func(c *call) answer {
		found := c.uploads(func(u *upload) bool { return !u.NoRun && u.runID == c.number("run_id") })
		if len(found) == 0 {
			return notFound()
		}
		return ok(found[0].showRun())
	})
	s.handle(actions+"workflows/{workflow_id}/runs", "actions:read", func(c *call) answer {
		runs := c.uploads(func(u *upload) bool { return !u.NoRun && u.workflowID() == c.number("workflow_id") })
		return counted(c, "workflow_runs", runs, (*upload).showRun)
	})
}

// counted answers with one page of a listing that comes with its total.
func counted(c *call, field string, all []*upload, show func(*upload) object) answer {
	a := list(c, all, show)
	a.body = object{"total_count": len(all), field: a.body}
	return a
}

func (u *upload) workflowID() int64 { return int64(crc32.ChecksumIEEE([]byte(u.Workflow))) }
func (u *upload) headSHA() string   { return fmt.Sprintf("%040x", u.runID) }
func (u *upload) created() string   { return u.Created.UTC().Format(time.RFC3339) }

func (u *upload) headRepository() *Repository {
	if u.Fork {
		return &Repository{ID: 1, FullName: "outsider/policies", server: u.repo.server, public: true}
	}
	return u.repo
}

func (u *upload) show() object {
	url := fmt.Sprint(u.repo.api(), "/actions/artifacts/", u.id)
	o := object{
		"id": u.id, "node_id": fmt.Sprint("A_", u.id), "name": u.Name, "size_in_bytes": len(u.data),
		"url": url, "archive_download_url": url + "/zip", "expired": u.Expired,
		"created_at": u.created(), "updated_at": u.created(), "expires_at": u.Created.AddDate(0, 0, 90).UTC().Format(time.RFC3339),
		"digest": cmp.Or(u.Digest, fmt.Sprintf("sha256:%x", sha256.Sum256(u.data))),
		"workflow_run": object{
			"id": u.runID, "repository_id": u.repo.ID, "head_repository_id": u.headRepository().ID,
			"head_branch": u.Branch, "head_sha": u.headSHA(),
		},
	}
	if u.NoDigest {
		o["digest"] = nil
	}
	if u.NoRun {
		o["workflow_run"] = nil
	}
	return o
}

func (u *upload) showRun() object {
	url := fmt.Sprint(u.repo.api(), "/actions/runs/", u.runID)
	o := object{
		"id": u.runID, "node_id": fmt.Sprint("WFR_", u.runID), "run_number": u.runID, "display_title": "Export",
		"event": u.Event, "status": "completed", "conclusion": u.Conclusion, "head_branch": u.Branch, "head_sha": u.headSHA(),
		"workflow_id": u.workflowID(), "path": ".github/workflows/" + u.Workflow, "pull_requests": []object{}, "head_commit": nil,
		"repository": u.repo.show(), "head_repository": u.headRepository().show(),
		"created_at": u.created(), "updated_at": u.created(),
		"url": url, "html_url": fmt.Sprint(u.repo.web(), "/actions/runs/", u.runID),
		"workflow_url": fmt.Sprint(u.repo.api(), "/actions/workflows/", u.workflowID()),
	}
	for _, link := range []string{"jobs", "logs", "check_suite", "artifacts", "cancel", "rerun"} {
		o[link+"_url"] = url + "/" + link
	}
	return o
}
