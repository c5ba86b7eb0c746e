// Package gittree shows the files of a git commit as an fs.FS, wherever its objects come from.
package gittree

import (
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync"
)

// The modes of git's tree entries.
const (
	modeFile      = "100644"
	modeSymlink   = "120000"
	modeFolder    = "040000"
	modeSubmodule = "160000"
)

// An Entry is one line of a tree's listing. Size is 0 where it is not known.
type Entry struct {
	Path, Mode, SHA string
	Size            int64
}

// Objects gives access to a repository. A Tree makes one call at a time.
type Objects interface {
	// List returns the entries of a tree, or ErrTruncated.
	List(sha string, recursive bool) ([]Entry, error)
	// Blob returns the content of an entry, whose Path is from the root.
	Blob(e Entry) ([]byte, error)
}

// ErrTruncated says that a tree has too many entries for one listing.
var ErrTruncated = errors.New("the folder has more entries than can be listed")

// A Tree reads a file only when it is opened. Symbolic links are followed within it; submodules are left out.
type Tree struct {
	mu      sync.Mutex
	objects Objects
	root    *node
}

// A node is a tree's entry, and its own fs.FileInfo.
type node struct {
	name, mode, sha string
	size            int64
	// children is nil until a folder has been listed.
	children map[string]*node
}

// New lists a tree.
func New(objects Objects, sha string) (*Tree, error) {
	t := &Tree{objects: objects, root: &node{name: ".", mode: modeFolder, sha: sha}}
	// A tree too large for one answer is listed folder by folder, as they are needed.
	if err := t.list(t.root, true); err != nil && !errors.Is(err, ErrTruncated) {
		return nil, err
	}
	return t, nil
}

func (t *Tree) list(folder *node, recursive bool) error {
	entries, err := t.objects.List(folder.sha, recursive)
	if err != nil {
		return err
	}
	folders := map[string]map[string]*node{".": {}}
	in := func(dir string) map[string]*node {
		if folders[dir] == nil {
			folders[dir] = map[string]*node{}
		}
		return folders[dir]
	}
	for _, e := range entries {
		n := &node{name: path.Base(e.Path), mode: e.Mode, sha: e.SHA, size: e.Size}
		if n.IsDir() && recursive {
			n.children = in(e.Path)
		}
		if e.Mode != modeSubmodule {
			in(path.Dir(e.Path))[n.name] = n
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
	return t.objects.Blob(Entry{Path: name, Mode: n.mode, SHA: n.sha, Size: n.size})
}

// Destination returns the path and mode with which to write a file, so that a link stays a link.
func (t *Tree) Destination(name string) (resolved, mode string, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	resolved, n, err := t.find(name)
	if n == nil {
		return resolved, modeFile, err
	}
	return resolved, n.mode, nil
}
