package workspace

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cedar-cinch/cinch/internal/unpack"
)

// maxTextSize bounds a file that is read whole and is not an entity file.
const maxTextSize = 64 << 20

var errOutside = errors.New("it lies outside the repository")

// A tree is the disk, with one folder perhaps replaced by another file system. Unlike a plain fs.FS it takes
// absolute names and names that start with "..".
type tree struct {
	root     string
	mounted  fs.FS
	at       string
	confined bool
}

func (t tree) onDisk(name string) string {
	if name = filepath.FromSlash(name); filepath.IsAbs(name) {
		return name
	}
	return filepath.Clean(filepath.Join(t.root, name))
}

// locate returns the mounted file system and the name there, or nil and the name on disk.
func (t tree) locate(name string) (fs.FS, string, error) {
	if t.mounted == nil {
		return nil, t.onDisk(name), nil
	}
	top, topErr := filepath.Abs(t.onDisk(t.at))
	full, err := filepath.Abs(t.onDisk(name))
	if err := errors.Join(topErr, err); err != nil {
		return nil, "", err
	}
	if inside, err := filepath.Rel(top, full); err == nil && filepath.IsLocal(inside) {
		return t.mounted, filepath.ToSlash(inside), nil
	}
	if t.confined {
		return nil, "", errOutside
	}
	return nil, full, nil
}

func dispatch[T any](t tree, name string, mounted func(fs.FS, string) (T, error), disk func(string) (T, error)) (none T, err error) {
	fsys, name, err := t.locate(name)
	switch {
	case err != nil:
		return none, err
	case fsys != nil:
		return mounted(fsys, name)
	}
	return disk(name)
}

func (t tree) Open(name string) (fs.File, error) {
	return dispatch(t, name, fs.FS.Open, func(name string) (fs.File, error) { return os.Open(name) })
}

func (t tree) Stat(name string) (fs.FileInfo, error) { return dispatch(t, name, fs.Stat, os.Stat) }

func (t tree) ReadDir(name string) ([]fs.DirEntry, error) {
	return dispatch(t, name, fs.ReadDir, os.ReadDir)
}

// identity is equal for the names of one file, links included.
func (t tree) identity(name string) string {
	fsys, name, err := t.locate(name)
	if err != nil {
		return ""
	}
	if fsys != nil {
		if target, err := fs.ReadLink(fsys, name); err == nil {
			return path.Join(path.Dir(name), target)
		}
		return name
	}
	if absolute, err := filepath.Abs(name); err == nil {
		name = absolute
	}
	if resolved, err := filepath.EvalSymlinks(name); err == nil {
		return resolved
	}
	return name
}

func (t tree) read(name string) ([]byte, error) {
	file, err := t.Open(name)
	if err != nil {
		return nil, fileError(name, err)
	}
	defer func() { _ = file.Close() }()
	data, err := readAtMost(name, file, maxTextSize)
	if _, ok := errors.AsType[*fs.PathError](err); ok {
		err = fileError(name, err)
	}
	return data, err
}

func readAtMost(name string, r io.Reader, limit int64) ([]byte, error) {
	// In pieces, so that a file past the limit is refused before it has been copied.
	const pieceSize = 16 << 20
	var pieces [][]byte
	for size := int64(0); ; {
		var piece bytes.Buffer
		if size > 0 {
			piece.Grow(pieceSize + bytes.MinRead)
		}
		n, err := piece.ReadFrom(io.LimitReader(r, pieceSize))
		if err != nil {
			return nil, err
		}
		if size += n; size > limit {
			return nil, problem(name, fmt.Sprintf("is larger than the limit of %d MiB", limit>>20), "split it into several files")
		}
		if pieces = append(pieces, piece.Bytes()); n < pieceSize {
			return slices.Concat(pieces...), nil
		}
	}
}

// expand returns the files that a file's name, a folder or a glob stands for. Of a folder it takes those that wanted accepts.
func (t tree) expand(spec string, wanted func(name string) bool) ([]string, error) {
	names := []string{spec}
	if _, err := t.Stat(spec); err != nil && strings.ContainsAny(spec, "*?[{") {
		if names, err = t.glob(spec); err != nil {
			return nil, err
		}
	}
	var files []string
	for _, name := range names {
		info, err := t.Stat(name)
		if err != nil {
			return nil, fileError(name, err)
		}
		if !info.IsDir() {
			files = append(files, name)
			continue
		}
		below, err := t.filesBelow(name, map[string]bool{})
		if err != nil {
			return nil, err
		}
		files = append(files, slices.DeleteFunc(below, func(name string) bool { return !wanted(name) })...)
	}
	return files, nil
}

// filesBelow follows links to folders, each once, and leaves out hidden files and clutter.
func (t tree) filesBelow(folder string, seen map[string]bool) ([]string, error) {
	id := t.identity(folder)
	if seen[id] {
		return nil, nil
	}
	seen[id] = true
	entries, err := t.ReadDir(folder)
	if err != nil {
		return nil, fileError(folder, err)
	}
	var files []string
	for _, entry := range entries {
		name := path.Join(folder, entry.Name())
		switch {
		case strings.HasPrefix(entry.Name(), ".") || unpack.Clutter(entry.Name()):
		case t.isFolder(name, entry):
			below, err := t.filesBelow(name, seen)
			if err != nil {
				return nil, err
			}
			files = append(files, below...)
		case entry.Type()&^fs.ModeSymlink == 0:
			files = append(files, name)
		}
	}
	return files, nil
}

func (t tree) isFolder(name string, entry fs.DirEntry) bool {
	if entry.Type()&fs.ModeSymlink == 0 {
		return entry.IsDir()
	}
	info, err := t.Stat(name)
	return err == nil && info.IsDir()
}

func (t tree) glob(spec string) ([]string, error) {
	base, pattern := doublestar.SplitPattern(spec)
	matches, err := doublestar.Glob(subtree{t, base}, pattern, doublestar.WithFailOnIOErrors(), doublestar.WithNoFollow())
	if errors.Is(err, doublestar.ErrBadPattern) {
		return nil, problem(spec, "is not a valid pattern", "close each [ and {")
	}
	if err != nil {
		return nil, fileError(spec, err)
	}
	if matches = slices.DeleteFunc(matches, unpack.Clutter); len(matches) == 0 {
		return nil, missing(spec, "matches no file", "check the pattern")
	}
	for i, match := range matches {
		matches[i] = path.Join(base, match)
	}
	slices.Sort(matches)
	return matches, nil
}

// A subtree is a folder of a tree as an ordinary fs.FS.
type subtree struct {
	tree tree
	base string
}

func (s subtree) Open(name string) (fs.File, error)     { return s.tree.Open(path.Join(s.base, name)) }
func (s subtree) Stat(name string) (fs.FileInfo, error) { return s.tree.Stat(path.Join(s.base, name)) }
func (s subtree) ReadDir(name string) ([]fs.DirEntry, error) {
	return s.tree.ReadDir(path.Join(s.base, name))
}

// missing returns a problem that is fs.ErrNotExist.
func missing(name, what, remedy string) error {
	e := problem(name, what, remedy)
	e.Err = fs.ErrNotExist
	return e
}

func fileError(name string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return missing(name, "no such file or folder", "check the path")
	}
	cause := err
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		cause = pathErr.Err
	}
	e := problem(name, "cannot be read: "+cause.Error(), "check the path and its permissions")
	e.Err = err
	return e
}
