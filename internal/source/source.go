// Package source fetches logs and entities from where users keep them: files, folders, globs, standard input,
// GitHub Actions artifacts, S3 and HTTPS.
//
// Missing data must never look like unused access, so a source that fails, is cut short, matches nothing or
// holds nothing is an error.
package source

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/unpack"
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
		Options: o, visit: visit, filled: map[string]bool{},
		network: newNetwork(defaultPatience), sleep: sleep, patience: defaultPatience,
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
	// filled holds the id of each object that has been read, and whether there was anything in it.
	filled map[string]bool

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

func (w *walker) read(ctx context.Context, l listing) error {
	objects := l.objects
	if l.prefetch {
		var stop func()
		objects, stop = prefetch(ctx, slices.DeleteFunc(slices.Clone(objects), w.done))
		defer stop()
	}
	for _, o := range objects {
		if !w.done(o) {
			if err := w.readObject(ctx, o); err != nil {
				return err
			}
		}
	}
	// One empty file among others may have just been rotated, or be of a quiet hour.
	switch empty := slices.DeleteFunc(slices.Clone(l.objects), func(o object) bool { return w.filled[o.id] }); len(empty) {
	case 0:
	case len(l.objects):
		return problem(l.name, "is empty", "check the job that writes it")
	case 1:
		w.Note(empty[0].name + " is empty")
	default:
		w.Note(fmt.Sprintf("%s and %d more are empty", empty[0].name, len(empty)-1))
	}
	return nil
}

func (w *walker) done(o object) bool {
	_, done := w.filled[o.id]
	return done
}

func (w *walker) readObject(ctx context.Context, o object) error {
	stored, err := o.open(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = stored.Close() }()
	counted := &countingReader{name: o.name, r: stored, task: w.task}
	var in io.Reader = counted
	if file, ok := stored.(unpack.File); ok {
		in = struct {
			io.Reader
			unpack.File
		}{counted, file}
	}
	w.filled[o.id] = false
	err = unpack.Walk(ctx, o.name, in, func(name string, r io.Reader) error {
		content := bufio.NewReader(r)
		if _, err := content.Peek(1); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		w.filled[o.id] = true
		return w.visit(name, content)
	})
	w.task.Add(max(0, o.size-counted.n))
	return err
}

// countingReader reports progress, and names the object in errors that do not.
type countingReader struct {
	name string
	r    io.Reader
	task *progress.Task
	n    int64
}

func (c *countingReader) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	c.task.Add(int64(n))
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection, not the end
		if _, named := errors.AsType[*diag.Error](err); !named && !errors.Is(err, context.Canceled) {
			err = fileError(c.name, err)
		}
	}
	return n, err
}

// totalSize is 0 if any size is unknown.
func totalSize(listings []listing) int64 {
	var total int64
	seen := map[string]bool{}
	for _, l := range listings {
		for _, o := range l.objects {
			if o.size < 0 {
				return 0
			}
			if !seen[o.id] {
				seen[o.id] = true
				total += o.size
			}
		}
	}
	return total
}

func problem(name, what, remedy string) *diag.Error {
	return &diag.Error{Position: diag.Position{File: name}, Problem: what, Remedy: remedy}
}
