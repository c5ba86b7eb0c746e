package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/github"
)

// tokenVariable holds the token for artifacts of other repositories, which a workflow's own token cannot read.
const tokenVariable = "CINCH_ARTIFACT_TOKEN"

// An artifactSpec is artifact://[OWNER/REPO/]NAME_GLOB[?branch=GLOB].
type artifactSpec struct {
	text                     string
	repository, name, branch string
}

var artifactPattern = regexp.MustCompile(`^(?i:artifact)://(?:([\w-]+/\.*[\w-][\w.-]*)/)?([^/]+?)(?:\?branch=(.+))?$`)

func (w *walker) parseArtifactSpec(text string) (artifactSpec, error) {
	m := artifactPattern.FindStringSubmatch(text)
	if m == nil {
		return artifactSpec{}, problem(text, "is not a valid source", "write artifact://NAME or artifact://OWNER/REPO/NAME; NAME may be a pattern")
	}
	spec := artifactSpec{text: text, repository: cmp.Or(m[1], w.Repository), name: m[2], branch: m[3]}
	if !doublestar.ValidatePattern(spec.name) || !doublestar.ValidatePattern(spec.branch) {
		return artifactSpec{}, badPattern(text)
	}
	if spec.repository == "" {
		return artifactSpec{}, problem(text, "names no repository", "outside a workflow, write artifact://OWNER/REPO/"+spec.name+" or set GITHUB_REPOSITORY")
	}
	return spec, nil
}

func (w *walker) listArtifacts(ctx context.Context, text string) (listing, error) {
	spec, err := w.parseArtifactSpec(text)
	if err != nil {
		return listing{}, err
	}
	client, err := w.githubFor(spec)
	if err != nil {
		return listing{}, err
	}
	store := client.Artifacts(spec.repository)
	chosen, err := w.chooseArtifacts(ctx, store, spec)
	if err != nil {
		return listing{}, w.adviseOnToken(spec, err)
	}
	l := listing{name: text}
	for _, a := range chosen {
		o := object{name: fmt.Sprintf("artifact://%s#%d", a.Name, a.ID), id: fmt.Sprint("artifact ", a.ID), size: a.Size}
		o.open = func(ctx context.Context) (io.ReadCloser, error) {
			d := w.download(ctx, o.name, w.fetchArtifact(store, spec, a, o.name))
			d.sleep = client.Sleep
			if strings.HasPrefix(a.Digest, "sha256:") {
				d.digest = strings.ToLower(a.Digest)
			}
			return d, nil
		}
		l.objects = append(l.objects, o)
	}
	return l, nil
}

func (w *walker) foreign(spec artifactSpec) bool {
	return !strings.EqualFold(spec.repository, w.Repository)
}

func (w *walker) githubFor(spec artifactSpec) (*github.Client, error) {
	var token string
	if w.foreign(spec) {
		token = w.Getenv(tokenVariable)
	}
	switch {
	case w.GitHub != nil && token != "":
		return w.GitHub.WithToken(token)
	case w.GitHub != nil:
		return w.GitHub, nil
	}
	if token = cmp.Or(token, w.Getenv("GITHUB_TOKEN"), w.Getenv("GH_TOKEN")); token == "" {
		return nil, problem(spec.text, "needs a GitHub token", "set GITHUB_TOKEN, for example to the output of gh auth token")
	}
	return github.New(github.Options{BaseURL: w.Getenv("GITHUB_API_URL"), Token: token, Sleep: w.sleep, Note: w.Note})
}

// adviseOnToken replaces advice about the workflow's permissions, which cannot reach another repository.
func (w *walker) adviseOnToken(spec artifactSpec, err error) error {
	refused := slices.Contains([]int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound}, github.Status(err))
	if e, ok := errors.AsType[*diag.Error](err); ok && refused && w.foreign(spec) {
		e.Remedy = fmt.Sprintf("check the name, and set %s to a token with `actions: read` on %s", tokenVariable, spec.repository)
	}
	return err
}

// chooseArtifacts returns what is to be read, oldest first.
func (w *walker) chooseArtifacts(ctx context.Context, store github.Artifacts, spec artifactSpec) ([]github.Artifact, error) {
	exact := spec.name
	if isGlob(exact) || strings.Contains(exact, `\`) {
		exact = ""
	}
	all, err := store.List(ctx, exact)
	if err != nil {
		return nil, err
	}
	matching := slices.DeleteFunc(slices.Clone(all), func(a github.Artifact) bool { return !doublestar.MatchUnvalidated(spec.name, a.Name) })
	if len(matching) == 0 {
		return nil, problem(spec.text, "matches no artifact of "+spec.repository+namesAmong(all), "check the name, and that the workflow that uploads it has run")
	}
	newest := matching[len(matching)-1].Created
	matching = slices.DeleteFunc(matching, func(a github.Artifact) bool { return !a.Created.IsZero() && a.Created.Before(w.Since) })
	if len(matching) == 0 {
		return nil, w.allTooOld(spec.text, newest)
	}
	t := &trust{store: store, branch: spec.branch, workflow: w.ArtifactWorkflow, refused: map[string]int{}}
	trusted, err := t.filter(ctx, matching)
	if err != nil {
		return nil, err
	}
	if len(trusted) == 0 {
		return nil, problem(spec.text, "no artifact can be trusted: "+t.refusals(),
			"upload it in a scheduled, pushed or dispatched run on the default branch, or add ?branch=NAME to the source")
	}
	if len(t.refused) > 0 {
		w.Note(fmt.Sprintf("%s: refused %s: %s", spec.text, english.Count(len(matching)-len(trusted), "artifact"), t.refusals()))
	}
	if w.Newest {
		trusted = trusted[len(trusted)-1:]
	}
	live, err := w.dropExpired(spec, trusted)
	if n := t.unfinished(live); n > 0 {
		w.Note(fmt.Sprintf("%s: read %s from failed or cancelled runs, which may be incomplete", spec.text, english.Count(n, "artifact")))
	}
	return live, err
}

// dropExpired lets the oldest artifacts expire, which only shortens the history. A later one leaves a hole in it.
func (w *walker) dropExpired(spec artifactSpec, artifacts []github.Artifact) ([]github.Artifact, error) {
	first := slices.IndexFunc(artifacts, func(a github.Artifact) bool { return !a.Expired })
	if first < 0 {
		return nil, problem(spec.text, "has expired; the last upload was on "+day(artifacts[len(artifacts)-1].Created),
			"run the workflow that uploads it, and raise its retention-days")
	}
	live := artifacts[first:]
	for _, a := range slices.Backward(live) {
		if a.Expired {
			return nil, problem(spec.text, fmt.Sprintf("the artifact %s of %s has expired but older ones have not, which leaves a hole in the log", a.Name, day(a.Created)),
				"set since to "+day(a.Created.AddDate(0, 0, 1))+" or later, and give all uploads the same retention-days")
		}
	}
	if first > 0 {
		w.Note(fmt.Sprintf("%s: %s expired, so the oldest that was read is of %s", spec.text, english.Count(first, "artifact"), day(live[0].Created)))
	}
	return live, nil
}

// fetchArtifact asks for a fresh link at each attempt, since one lasts only a minute.
func (w *walker) fetchArtifact(store github.Artifacts, spec artifactSpec, a github.Artifact, name string) fetch {
	client := w.httpClient(nil)
	return func(ctx context.Context, offset int64, version string) (response, error) {
		link, err := store.Link(ctx, a)
		if err != nil {
			return response{}, w.adviseOnToken(spec, err)
		}
		resp, err := request(ctx, client, link, offset, version, "identity")
		if err != nil {
			return response{}, requestError(name, err)
		}
		if resp.StatusCode >= http.StatusBadRequest {
			_ = resp.Body.Close()
			return response{}, transient{errors.New(answered(resp)), retryAfter(resp)}
		}
		return accept(name, resp, offset, version)
	}
}

// namesAmong helps with a misspelt name by listing the latest few.
func namesAmong(all []github.Artifact) string {
	const most = 5
	var names []string
	for _, a := range slices.Backward(all) {
		if name := fmt.Sprintf("%q", a.Name); len(names) < most && !fromFork(a) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		return ""
	}
	return " (the latest are " + strings.Join(names, ", ") + ")"
}

func (w *walker) allTooOld(name string, newest time.Time) error {
	return problem(name, fmt.Sprintf("has nothing since %s: the newest is of %s", day(w.Since), day(newest)),
		"check the job that writes it, or set since to an earlier date")
}

func day(t time.Time) string { return t.UTC().Format(time.DateOnly) }
