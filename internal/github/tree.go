package github

import (
	"context"
	"crypto/sha1" //nolint:gosec // git names its objects by SHA-1
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"sync"
)

// The modes of git's tree entries.
const (
	modeFile    = "100644"
	modeSymlink = "120000"
	modeFolder  = "040000"
)

// A Tree is the files of a commit as an fs.FS. It fetches a file when that is first read, unless the
// checkout has the same bytes. Symbolic links are followed within the tree; submodules are left out.
type Tree struct {
	Commit Commit

	ctx      context.Context //nolint:containedctx // fs.FS has no way to pass one
	repo     *Repo
	checkout fs.FS

	mu      sync.Mutex
	root    *node
	fetched map[string][]byte
}

// A node is a tree's entry, and its own fs.FileInfo.
type node struct {
	name, mode, sha string
	size            int64
	// children is nil until a folder has been listed.
	children map[string]*node
}

// Tree lists the files of a commit. The checkout, rooted like the repository, only saves calls and may be nil.
func (r *Repo) Tree(ctx context.Context, sha string, checkout fs.FS) (*Tree, error) {
	commit, err := r.Commit(ctx, sha)
	if err != nil {
		return nil, err
	}
	t := &Tree{
		Commit: commit, ctx: ctx, repo: r, checkout: checkout,
		root: &node{name: ".", mode: modeFolder, sha: commit.Tree}, fetched: map[string][]byte{},
	}
	// A tree too large for one answer is listed folder by folder, as they are needed.
	if err := t.list(t.root, true); err != nil && !errors.Is(err, errTruncated) {
		return nil, err
	}
	return t, nil
}

var errTruncated = errors.New("the folder has more entries than GitHub lists")

func (t *Tree) list(folder *node, recursive bool) error {
	r := t.repo
	listing, _, err := r.c.rest.Git.GetTree(t.ctx, r.owner, r.name, folder.sha, recursive)
	if err != nil {
		return explain(err, "list the files of "+t.Commit.SHA, "contents: read")
	}
	if listing.GetTruncated() {
		return errTruncated
	}
	folders := map[string]map[string]*node{".": {}}
	in := func(dir string) map[string]*node {
		if folders[dir] == nil {
			folders[dir] = map[string]*node{}
		}
		return folders[dir]
	}
	for _, e := range listing.Entries {
		n := &node{name: path.Base(e.GetPath()), mode: e.GetMode(), sha: e.GetSHA(), size: int64(e.GetSize())}
		if n.IsDir() && recursive {
			n.children = in(e.GetPath())
		}
		if e.GetType() != "commit" {
			in(path.Dir(e.GetPath()))[n.name] = n
		}
	}
	folder.children = folders["."]
	return nil
}

func (t *Tree) children(n *node) (map[string]*node, error) {
	if n.IsDir() && n.children == nil {
		if err := t.list(n, false); err != nil {
			return nil, err
		}
	}
	return n.children, nil
}

// find follows links and returns the path that name leads to, with its node, or nil where nothing is.
func (t *Tree) find(name string) (string, *node, error) {
	const maxLinks = 40
	at, n, rest := ".", t.root, strings.Split(name, "/")
	for links := 0; len(rest) > 0; {
		part := rest[0]
		if rest = rest[1:]; part == "." {
			continue
		}
		children, err := t.children(n)
		if err != nil {
			return "", nil, err
		}
		at, n = path.Join(at, part), children[part]
		if n == nil {
			return path.Join(at, path.Join(rest...)), nil, nil
		}
		if n.mode != modeSymlink {
			continue
		}
		target, err := t.content(at, n)
		if err != nil {
			return "", nil, err
		}
		next := path.Join(path.Dir(at), string(target), path.Join(rest...))
		if links++; links > maxLinks || path.IsAbs(string(target)) || !fs.ValidPath(next) {
			return "", nil, errors.New("a symbolic link leads out of the repository or in a circle")
		}
		at, n, rest = ".", t.root, strings.Split(next, "/")
	}
	return at, n, nil
}

func (t *Tree) content(name string, n *node) ([]byte, error) {
	if data, ok := t.fetched[n.sha]; ok {
		return data, nil
	}
	if data, ok := checkedOut(t.checkout, name, n); ok {
		return data, nil
	}
	r := t.repo
	blob, _, err := r.c.rest.Git.GetBlob(t.ctx, r.owner, r.name, n.sha)
	if err != nil {
		return nil, explain(err, "fetch the file", "contents: read")
	}
	data, err := base64.StdEncoding.DecodeString(blob.GetContent())
	if err != nil || blobID(data) != n.sha {
		return nil, errors.New("the file arrived damaged; run again")
	}
	t.fetched[n.sha] = data
	return data, nil
}

// checkedOut returns the checkout's file if it is the blob n.
func checkedOut(checkout fs.FS, name string, n *node) ([]byte, bool) {
	if checkout == nil {
		return nil, false
	}
	if info, err := fs.Stat(checkout, name); err != nil || !info.Mode().IsRegular() || info.Size() != n.size {
		return nil, false
	}
	data, err := fs.ReadFile(checkout, name)
	return data, err == nil && blobID(data) == n.sha
}

func blobID(data []byte) string {
	h := sha1.New() //nolint:gosec // git names its objects by SHA-1
	_, _ = fmt.Fprintf(h, "blob %d\x00", len(data))
	h.Write(data)
	return hex.EncodeToString(h.Sum(nil))
}

// destination returns the path and mode with which to write a file, so that a link stays a link.
func (t *Tree) destination(name string) (resolved, mode string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	resolved, n, err := t.find(name)
	if n == nil {
		return resolved, modeFile, err
	}
	return resolved, n.mode, nil
}
