// Package bot is the GitHub Action. It tightens on a schedule and keeps one pull request up to date, reads
// the commands in comments, checks people's pull requests and lints pushes.
package bot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sethvargo/go-githubactions"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// ErrFindings ends a run whose report holds something at or above fail-on.
var ErrFindings = errors.New("findings at or above fail-on")

// Options are what the runner and the binary give to a run.
type Options struct {
	Getenv func(string) string
	// Log is the job's log, where the runner also looks for commands.
	Log io.Writer
	// Version is cinch's own.
	Version string
	// Sleep waits between attempts at a call; nil really waits.
	Sleep func(context.Context, time.Duration) error
}

// A run is one start of the Action.
type run struct {
	Options
	action *githubactions.Action
	event  event
	// root is the checkout on disk.
	root string
	// overrides are the inputs, and inputs is what they say without cinch.yaml.
	overrides config.Layer
	inputs    *config.Settings
	client    *github.Client

	// connect sets repo and viewer, the login that the token writes under.
	repo   *github.Repo
	viewer string
	// aliases holds the other logins that cinch has written under, and writers remembers who has write
	// access. Both are in lower case.
	aliases, writers map[string]bool
}

func newRun(o Options) *run {
	return &run{
		Options: o, aliases: map[string]bool{github.ActionsLogin: true}, writers: map[string]bool{},
		action: githubactions.New(githubactions.WithGetenv(o.Getenv), githubactions.WithWriter(o.Log)),
	}
}

// prepare reads the event and the inputs. It makes no call.
func (r *run) prepare() (err error) {
	if r.event, err = readEvent(r.Getenv); err != nil {
		return err
	}
	if r.root, err = filepath.Abs(r.Getenv("GITHUB_WORKSPACE")); err != nil {
		return err
	}
	given := r.action.GetInput("working-directory")
	dir, inside := r.inRepository(given)
	if !inside {
		return &diag.Error{
			Problem: fmt.Sprintf("input working-directory: %q lies outside the repository", given),
			Remedy:  "give a path from the repository's root",
		}
	}
	r.overrides = config.Inputs(func(name string) string {
		if name == "working-directory" {
			return dir
		}
		return r.action.GetInput(name)
	})
	if r.inputs, err = config.Resolve(r.overrides); err != nil {
		return err
	}
	r.client, err = github.New(github.Options{
		BaseURL: r.Getenv("GITHUB_API_URL"), GraphQLURL: r.Getenv("GITHUB_GRAPHQL_URL"),
		Token: cmp.Or(r.inputs.Token, r.Getenv("GITHUB_TOKEN")), Sleep: r.Sleep, Note: r.info,
	})
	return err
}

// inRepository returns a path as seen from the repository's root, and whether it lies below that.
func (r *run) inRepository(path string) (string, bool) {
	if filepath.IsAbs(path) {
		if relative, err := filepath.Rel(r.root, path); err == nil {
			path = relative
		}
	}
	path = filepath.Clean(path)
	return filepath.ToSlash(path), filepath.IsLocal(path)
}

// connect finds out what the repository is and who we are.
func (r *run) connect(ctx context.Context) (err error) {
	if r.repo, err = r.client.Repo(ctx, r.Getenv("GITHUB_REPOSITORY")); err != nil {
		return err
	}
	r.viewer, err = r.client.Viewer(ctx)
	return err
}

// public reports whether anyone can read what the run writes. In doubt they can.
func (r *run) public() bool {
	if r.repo != nil {
		return r.repo.Public
	}
	return !r.event.Repository.Private
}

// tree returns the files of a commit.
func (r *run) tree(ctx context.Context, sha string) (*github.Tree, error) {
	return r.repo.Tree(ctx, sha, os.DirFS(r.root))
}

// workspaceOptions places the policy set in a commit's tree, or in the checkout for nil.
func (r *run) workspaceOptions(tree fs.FS) workspace.Options {
	return workspace.Options{
		Root: r.root, Dir: r.inputs.WorkingDirectory, Tree: tree, Overrides: r.overrides,
		Sources: source.Options{Stdin: strings.NewReader(""), Getenv: r.Getenv, GitHub: r.client, Repository: r.Getenv("GITHUB_REPOSITORY")},
	}
}

// canWrite reports whether a person has write access, by the API's word.
func (r *run) canWrite(ctx context.Context, login string) (bool, error) {
	key := strings.ToLower(login)
	if may, known := r.writers[key]; known || login == "" {
		return may, nil
	}
	may, err := r.repo.CanWrite(ctx, login)
	if err == nil {
		r.writers[key] = may
	}
	return may, err
}

// url returns the address of a page of the repository.
func (r *run) url(page string) string {
	return cmp.Or(r.Getenv("GITHUB_SERVER_URL"), "https://github.com") + "/" + r.Getenv("GITHUB_REPOSITORY") + "/" + page
}
