// Package source fetches logs and entities from where users keep them: files, folders, globs, standard input,
// GitHub Actions artifacts, S3 and HTTPS.
//
// Missing data must never look like unused access, so a source that fails, is cut short, matches nothing or
// holds nothing is an error.
package source

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/progress"
)

// Options are what sources need beyond their own text.
type Options struct {
	// Dir is the folder that relative paths start from.
	Dir string
	// Since leaves out artifacts and S3 objects that were written before it.
	Since time.Time
	// Newest is for snapshots: it takes only the newest artifact that matches, and ignores Since.
	Newest bool
	// Stdin is read for "-".
	Stdin io.Reader
	// Getenv reads credentials. The default is os.Getenv.
	Getenv func(string) string
	// GitHub reads artifacts. If it is nil, one is made from GITHUB_API_URL and GITHUB_TOKEN when needed.
	GitHub *github.Client
	// Repository is OWNER/REPO, for artifact sources that name none. The default is GITHUB_REPOSITORY.
	Repository string
	// ArtifactWorkflow, if set, is the one workflow file whose artifacts are accepted.
	ArtifactWorkflow string
	// Decisions, if set, counts what the visitor has found so far. A source that adds nothing to it is an error.
	Decisions func() int64
	// Guessed says that nobody named the sources, so one without decisions may be the log of something else.
	// It is then only noted.
	Guessed bool
	// Note, if set, is told what was left out and why.
	Note func(string)
}

// Remote reports whether reading spec needs the network.
func Remote(spec string) bool { return scheme(spec) != "" }

// Dated reports whether spec is a store that grows for ever, so that a cut-off date applies by default.
func Dated(spec string) bool { return scheme(spec) == "artifact" || scheme(spec) == "s3" }

var schemePattern = regexp.MustCompile(`^([A-Za-z][A-Za-z0-9+.-]+)://`)

func scheme(spec string) string {
	if m := schemePattern.FindStringSubmatch(spec); m != nil {
		return strings.ToLower(m[1])
	}
	return ""
}

// Walk calls visit, one call at a time and in a fixed order, for each unpacked file that specs name.
// What several specs match is visited once.
func Walk(ctx context.Context, specs []string, o Options, visit func(name string, r io.Reader) error) error {
	return newWalker(ctx, o, visit).walk(ctx, specs)
}

func newWalker(ctx context.Context, o Options, visit func(string, io.Reader) error) *walker {
	w := &walker{
		Options: o, visit: visit, yields: map[string]yield{}, barren: map[string][]barrenFile{},
		network: newNetwork(defaultPatience), sleep: github.Sleep, patience: defaultPatience,
	}
	if o.Getenv == nil {
		w.Getenv = os.Getenv
	}
	if o.Newest {
		w.Since = time.Time{}
	}
	w.Repository = cmp.Or(o.Repository, w.Getenv("GITHUB_REPOSITORY"))
	w.Note = func(text string) {
		if o.Note != nil {
			progress.Clear(ctx)
			o.Note(text)
		}
	}
	return w
}

func (w *walker) walk(ctx context.Context, specs []string) error {
	defer w.network.CloseIdleConnections()
	// Listing everything first finds a mistake in the last source before the first is downloaded.
	listings := make([]listing, len(specs))
	for i, spec := range specs {
		var err error
		if listings[i], err = w.list(ctx, spec); err != nil {
			return err
		}
	}
	w.task = progress.StartBytes(ctx, "Reading", totalSize(listings))
	defer w.task.Done()
	for _, l := range listings {
		if err := w.read(ctx, l); err != nil {
			return err
		}
	}
	return nil
}

// A listing is what one spec matches.
type listing struct {
	name    string // the spec, without secrets
	objects []object
	// prefetch allows downloading several objects at once.
	prefetch bool
}

// An object is one stored file, artifact or response, not yet unpacked.
type object struct {
	name string // for messages
	id   string // equal for the same data under two names
	size int64  // negative if unknown
	open func(context.Context) (io.ReadCloser, error)
}

type walker struct {
	Options
	visit func(string, io.Reader) error
	task  *progress.Task
	// yields holds the id of each object that has been read.
	yields map[string]yield
	// barren holds the files of each object that are empty or have no decisions.
	barren map[string][]barrenFile

	network  *http.Transport
	sleep    func(context.Context, time.Duration) error
	patience time.Duration
}

func (w *walker) list(ctx context.Context, spec string) (listing, error) {
	switch s := scheme(spec); {
	case spec == "-":
		return w.listStdin()
	case s == "":
		return w.listLocal(ctx, spec)
	case s == "artifact":
		return w.listArtifacts(ctx, spec)
	case s == "s3":
		return w.listS3(ctx, spec)
	case s == "https", s == "http":
		return w.listHTTPS(spec)
	default:
		return listing{}, problem(s+"://", "unknown kind of source", "use a path, -, artifact://, s3:// or https://")
	}
}

func problem(name, what, remedy string) *diag.Error {
	return &diag.Error{Position: diag.Position{File: name}, Problem: what, Remedy: remedy}
}
