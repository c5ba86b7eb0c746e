package source

import (
	"context"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cedar-cinch/cinch/internal/github"
)

// trustedEvents take write access, or none at all, to cause. Others, such as workflow_run, pull_request_target and
// issue_comment, run on the default branch too, but an outsider can start them and they may relay an outsider's data.
var trustedEvents = []string{"schedule", "push", "workflow_dispatch", "repository_dispatch", "release", "deployment", "deployment_status"}

// trust decides which artifacts may count. Anyone can open a pull request from a fork, and what its run uploads is
// listed beside the repository's own artifacts.
type trust struct {
	store    github.Artifacts
	branch   string // a pattern; empty means the default branch
	workflow string // empty means any

	runs    map[int64]github.Run
	refused map[string]int // by reason
}

func (t *trust) filter(ctx context.Context, artifacts []github.Artifact) ([]github.Artifact, error) {
	onBranch := func(name string) bool { return doublestar.MatchUnvalidated(t.branch, name) }
	var err error
	if t.branch == "" {
		if t.branch, err = t.store.DefaultBranch(ctx); err != nil {
			return nil, err
		}
		onBranch = func(name string) bool { return name == t.branch }
	}
	// The listing settles most cases, and saves looking up their runs.
	artifacts = t.refuse(artifacts, func(a github.Artifact) string {
		switch {
		case a.Run.ID == 0 || a.Run.RepositoryID == 0:
			return unknownRun
		case fromFork(a):
			return "from a fork"
		case !onBranch(a.Run.Branch):
			return "from a branch other than " + t.branch
		default:
			return ""
		}
	})
	ids := make([]int64, len(artifacts))
	for i, a := range artifacts {
		ids[i] = a.Run.ID
	}
	if t.runs, err = t.store.Runs(ctx, ids); err != nil {
		return nil, err
	}
	return t.refuse(artifacts, t.faultOfRun), nil
}

const unknownRun = "from an unknown run"

func (t *trust) faultOfRun(a github.Artifact) string {
	run, known := t.runs[a.Run.ID]
	file, _, _ := strings.Cut(run.Workflow, "@") // a ref may follow
	switch {
	case !known:
		return unknownRun
	case !slices.Contains(trustedEvents, run.Event):
		return "from a run started by " + run.Event
	case t.workflow != "" && file != path.Join(".github/workflows", path.Base(t.workflow)):
		return "from a workflow other than " + t.workflow + " (artifact-workflow)"
	default:
		return ""
	}
}

func fromFork(a github.Artifact) bool { return a.Run.HeadRepositoryID != a.Run.RepositoryID }

// refuse drops and counts the artifacts for which there is a reason to.
func (t *trust) refuse(artifacts []github.Artifact, reason func(github.Artifact) string) []github.Artifact {
	var kept []github.Artifact
	for _, a := range artifacts {
		if why := reason(a); why != "" {
			t.refused[why]++
		} else {
			kept = append(kept, a)
		}
	}
	return kept
}

func (t *trust) refusals() string {
	var parts []string
	for _, why := range slices.Sorted(maps.Keys(t.refused)) {
		parts = append(parts, fmt.Sprint(t.refused[why], " ", why))
	}
	return strings.Join(parts, ", ")
}

// unfinished counts the artifacts whose run ended badly. They are read all the same: leaving out a log is the unsafe side.
func (t *trust) unfinished(artifacts []github.Artifact) int {
	n := 0
	for _, a := range artifacts {
		if slices.Contains([]string{"failure", "cancelled", "timed_out"}, t.runs[a.Run.ID].Conclusion) {
			n++
		}
	}
	return n
}
