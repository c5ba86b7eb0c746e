package gittree

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strings"
)

// ErrUnknownRef says that a repository has no commit by some name.
var ErrUnknownRef = errors.New("no such commit")

// A Commit is one of a repository on disk.
type Commit struct {
	*Tree
	// Top is the path from the folder asked about to the repository's root.
	Top string
	// Diverged says that the commit is not an ancestor of the one checked out.
	Diverged bool
}

// Local returns a commit of the repository that holds the folder dir. It needs the git program.
func Local(ctx context.Context, dir, ref string) (*Commit, error) {
	g := git{ctx, dir}
	top, err := g.run("rev-parse", "--show-cdup")
	if err != nil {
		return nil, err
	}
	// Two steps, since a name such as ":/fix" takes all that follows it as its own.
	sha := ref
	for _, suffix := range []string{"", "^{commit}"} {
		out, err := g.run("rev-parse", "--verify", "--quiet", "--end-of-options", sha+suffix)
		if err != nil {
			return nil, ErrUnknownRef
		}
		sha = strings.TrimSpace(string(out))
	}
	tree, err := New(g, sha)
	if err != nil {
		return nil, err
	}
	_, err = g.run("merge-base", "--is-ancestor", sha, "HEAD")
	return &Commit{Tree: tree, Top: strings.TrimSpace(string(top)), Diverged: err != nil}, nil
}

type git struct {
	ctx context.Context //nolint:containedctx // fs.FS has no way to pass one
	dir string
}

func (g git) run(args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(g.ctx, "git", args...)
	cmd.Dir, cmd.Stderr = g.dir, &stderr
	out, err := cmd.Output()
	if complaint, _, _ := strings.Cut(stderr.String(), "\n"); err != nil && complaint != "" {
		err = fmt.Errorf("git says: %s", strings.TrimPrefix(complaint, "fatal: "))
	}
	return out, err
}

// List leaves sizes out: in a partial clone, git would download every file to learn them.
func (g git) List(sha string, _ bool) ([]Entry, error) {
	out, err := g.run("ls-tree", "-r", "-t", "-z", "--full-tree", sha)
	var entries []Entry
	for line := range strings.SplitSeq(string(out), "\x00") {
		head, name, _ := strings.Cut(line, "\t")
		if fields := strings.Fields(head); len(fields) == 3 {
			entries = append(entries, Entry{Path: name, Mode: fields[0], SHA: fields[2]})
		}
	}
	return entries, err
}

func (g git) Blob(e Entry) ([]byte, error) { return g.run("cat-file", "blob", e.SHA) }
