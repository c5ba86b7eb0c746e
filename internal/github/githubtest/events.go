package githubtest

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// An Event starts a workflow.
type Event struct {
	Name string
	// Ref and SHA are GITHUB_REF and GITHUB_SHA, which is what gets checked out.
	Ref, SHA string

	payload object
}

// BranchEvent is a schedule, workflow_dispatch or push on a branch.
func (r *Repository) BranchEvent(name, branch string) Event {
	defer r.lock()()
	return Event{Name: name, Ref: "refs/heads/" + branch, SHA: r.branches[branch], payload: object{}}
}

// PullEvent is a pull_request event. Its commit is the merge commit, or the head where there is a conflict.
func (r *Repository) PullEvent(number int) Event {
	defer r.lock()()
	p, git := r.pulls[number-1], r.server.git
	base, sha := r.branches[p.Base], p.Head
	if tree, clean := git.merge(base, git.mergeBase(base, p.Head), p.Head); clean {
		sha = r.server.putCommit("web-flow", "Merge", tree, base, p.Head)
	}
	return Event{
		Name: "pull_request", Ref: fmt.Sprintf("refs/pull/%d/merge", number), SHA: sha,
		payload: object{"action": "synchronize", "number": number, "pull_request": p.showFull()},
	}
}

// CommentEvent is the issue_comment, pull_request_review_comment or pull_request_review that a comment causes.
func (r *Repository) CommentEvent(number int, c Comment) Event {
	if c.Commit == "" {
		e := r.BranchEvent("issue_comment", DefaultBranch)
		defer r.lock()()
		p := r.pulls[number-1]
		e.payload = object{"action": "created", "comment": p.showComment(c), "issue": object{"number": number, "pull_request": object{"url": p.api()}}}
		return e
	}
	e := r.PullEvent(number)
	defer r.lock()()
	p := r.pulls[number-1]
	if c.Path == "" {
		e.Name, e.payload = "pull_request_review", object{"action": "submitted", "review": p.showReview(c), "pull_request": p.show()}
	} else {
		e.Name, e.payload = "pull_request_review_comment", object{"action": "created", "comment": p.showLineComment(c), "pull_request": p.show()}
	}
	return e
}

// A Job is the environment in which the runner starts an Action.
type Job struct {
	Env map[string]string
}

// Job checks out the event's commit and writes the runner's files. Inputs go by their names in action.yml,
// and token is the server's unless given.
func (r *Repository) Job(e Event, inputs map[string]string) Job {
	s := r.server
	s.t.Helper()
	unlock := r.lock()
	workspace := s.checkouts[e.SHA]
	unlock()
	if workspace == "" {
		workspace = r.Checkout(e.SHA)
	}
	temp := s.t.TempDir()
	defer r.lock()()
	if s.brief {
		s.checkouts[e.SHA] = workspace
	}
	e.payload["repository"] = r.show()
	payload, err := json.Marshal(e.payload)
	if err != nil {
		s.t.Fatal(err)
	}
	env := map[string]string{
		"CI": "true", "GITHUB_ACTIONS": "true", "RUNNER_TEMP": temp, "HOME": temp, "GITHUB_WORKSPACE": workspace,
		"GITHUB_API_URL": s.URL, "GITHUB_GRAPHQL_URL": s.GraphQLURL, "GITHUB_SERVER_URL": s.WebURL,
		"GITHUB_REPOSITORY": r.FullName, "GITHUB_REPOSITORY_ID": strconv.FormatInt(r.ID, 10), "GITHUB_RUN_ID": strconv.FormatInt(s.nextID(), 10),
		"GITHUB_EVENT_NAME": e.Name, "GITHUB_REF": e.Ref, "GITHUB_SHA": e.SHA, "INPUT_TOKEN": s.Token,
	}
	for name, content := range map[string][]byte{"GITHUB_EVENT_PATH": payload, "GITHUB_OUTPUT": nil, "GITHUB_STEP_SUMMARY": nil} {
		env[name] = filepath.Join(temp, strings.ToLower(name))
		if err := os.WriteFile(env[name], content, 0o600); err != nil {
			s.t.Fatal(err)
		}
	}
	for name, value := range inputs {
		env["INPUT_"+strings.ToUpper(name)] = value
	}
	return Job{Env: env}
}

// Getenv reads the job's environment.
func (j Job) Getenv(name string) string { return j.Env[name] }

// Environ returns the environment for a process.
func (j Job) Environ() []string {
	var environ []string
	for name, value := range j.Env {
		environ = append(environ, name+"="+value)
	}
	return environ
}

// Summary returns the step summary.
func (j Job) Summary() string {
	data, _ := os.ReadFile(j.Env["GITHUB_STEP_SUMMARY"])
	return string(data)
}

// Outputs reads the step's outputs as the runner does.
func (j Job) Outputs() map[string]string {
	data, _ := os.ReadFile(j.Env["GITHUB_OUTPUT"])
	outputs := map[string]string{}
	for rest := string(data); rest != ""; {
		var line string
		line, rest, _ = strings.Cut(rest, "\n")
		if name, delimiter, multiline := strings.Cut(line, "<<"); multiline {
			outputs[name], rest, _ = strings.Cut(rest, "\n"+delimiter+"\n")
		} else if name, value, assigned := strings.Cut(line, "="); assigned {
			outputs[name] = value
		}
	}
	return outputs
}
