package bot

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// The values of the input mode.
const (
	modeAuto    = "auto"
	modeTighten = "tighten"
	modeCheck   = "check"
	modeLint    = "lint"
)

// An event is what started the workflow.
type event struct {
	// name, ref and sha are GITHUB_EVENT_NAME, GITHUB_REF and GITHUB_SHA.
	name, ref, sha string

	Repository struct{ Private bool }
	Issue      struct {
		Number      int
		PullRequest *struct{} `json:"pull_request"`
	}
	PullRequest struct {
		Number     int
		Base, Head struct {
			Ref, SHA string
			Repo     struct{ ID int64 }
		}
	} `json:"pull_request"`
}

func readEvent(getenv func(string) string) (event, error) {
	e := event{name: getenv("GITHUB_EVENT_NAME"), ref: getenv("GITHUB_REF"), sha: getenv("GITHUB_SHA")}
	if e.name == "" {
		return e, &diag.Error{
			Problem: "cinch action runs as a step of a GitHub workflow, and GITHUB_EVENT_NAME is not set",
			Remedy:  "elsewhere use cinch tighten, cinch check or cinch lint",
		}
	}
	path := getenv("GITHUB_EVENT_PATH")
	if path == "" {
		return e, nil
	}
	data, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(data, &e)
	}
	if err != nil {
		return e, &diag.Error{Position: diag.Position{File: path}, Problem: "cannot read the event: " + err.Error(), Remedy: "check GITHUB_EVENT_PATH", Err: err}
	}
	return e, nil
}

// mode settles what auto means for the event.
func (e event) mode(given string) (string, error) {
	switch {
	case given != modeAuto:
		return given, nil
	case e.isComment() || e.name == "schedule" || e.name == "workflow_run" || strings.HasSuffix(e.name, "_dispatch"):
		return modeTighten, nil
	case e.isPullRequest():
		return modeCheck, nil
	case e.name == "push" || e.name == "merge_group":
		return modeLint, nil
	}
	return "", &diag.Error{
		Problem: fmt.Sprintf("cinch does not know what to do on the event %q", e.name),
		Remedy:  "set the input mode to tighten, check or lint",
	}
}

func (e event) isPullRequest() bool {
	return e.name == "pull_request" || e.name == "pull_request_target"
}
func (e event) isReview() bool  { return strings.HasPrefix(e.name, "pull_request_review") }
func (e event) isComment() bool { return e.name == "issue_comment" || e.isReview() }

// pull returns the number of the pull request that the event is about, or 0.
func (e event) pull() int {
	if e.Issue.PullRequest != nil {
		return cmp.Or(e.PullRequest.Number, e.Issue.Number)
	}
	return e.PullRequest.Number
}
