package gittree

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"
)

// visit calls f, under the lock, with what name leads to.
func (t *Tree) visit(op, name string, f func(resolved string, n *node) error) error {
	if !fs.ValidPath(name) {
		return &fs.PathError{Op: op, Path: name, Err: fs.ErrInvalid}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	resolved, n, err := t.find(name)
	if err == nil && n == nil {
		err = fs.ErrNotExist
	}
	if err == nil {
		named := *n
		named.name = path.Base(name)
		err = f(resolved, &named)
		n.children = named.children
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: name, Err: err}
	}
	return nil
}

// Stat implements fs.StatFS.
func (t *Tree) Stat(name string) (info fs.FileInfo, err error) {
	err = t.visit("stat", name, func(_ string, n *node) error { info = n; return nil })
	return info, err
}

// Lstat implements fs.ReadLinkFS.
func (t *Tree) Lstat(name string) (info fs.FileInfo, err error) {
	if name == "." || !fs.ValidPath(name) {
		return t.Stat(name)
	}
	err = t.visitEntry("lstat", name, func(n *node) error { info = n; return nil })
	return info, err
}

// ReadLink implements fs.ReadLinkFS.
func (t *Tree) ReadLink(name string) (target string, err error) {
	err = t.visitEntry("readlink", name, func(n *node) error {
		if n.mode != modeSymlink {
			return fs.ErrInvalid
		}
		data, err := t.content(name, n)
		target = string(data)
		return err
	})
	return target, err
}

// visitEntry is visit for a link itself.
func (t *Tree) visitEntry(op, name string, f func(*node) error) error {
	return t.visit(op, path.Dir(name), func(_ string, folder *node) error {
		children, err := t.children(folder)
		if n := children[path.Base(name)]; n != nil {
			return f(n)
		}
		return cmp.Or(err, fs.ErrNotExist)
	})
}

// Open implements fs.FS.
func (t *Tree) Open(name string) (fs.File, error) {
	f := &openFile{}
	err := t.visit("open", name, func(resolved string, n *node) error {
		if f.node = n; !n.IsDir() {
			data, err := t.content(resolved, n)
			f.Reset(data)
			return err
		}
		children, err := t.children(n)
		for _, child := range children {
			f.entries = append(f.entries, fs.FileInfoToDirEntry(child))
		}
		slices.SortFunc(f.entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
		return err
	})
	if err != nil {
		return nil, err
	}
	return f, nil
}

func (n *node) Name() string       { return n.name }
func (n *node) Size() int64        { return n.size }
func (n *node) ModTime() time.Time { return time.Time{} }
func (n *node) IsDir() bool        { return n.mode == modeFolder }
func (n *node) Sys() any           { return nil }

func (n *node) Mode() fs.FileMode {
	switch n.mode {
	case modeFolder:
		return fs.ModeDir | 0o555
	case modeSymlink:
		return fs.ModeSymlink | 0o444
	default:
		return 0o444
	}
}

type openFile struct {
	bytes.Reader
	node    *node
	entries []fs.DirEntry
}

func (f *openFile) Stat() (fs.FileInfo, error) { return f.node, nil }
func (f *openFile) Close() error               { return nil }

func (f *openFile) ReadDir(n int) ([]fs.DirEntry, error) {
	switch {
	case !f.node.IsDir():
		return nil, &fs.PathError{Op: "readdir", Path: f.node.name, Err: errors.New("not a folder")}
	case n > 0 && len(f.entries) == 0:
		return nil, io.EOF
	case n <= 0 || n > len(f.entries):
		n = len(f.entries)
	}
	entries := f.entries[:n]
	f.entries = f.entries[n:]
	return entries, nil
}
