package source

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/cedar-cinch/cinch/internal/unpack"
)

func (w *walker) listStdin() (listing, error) {
	const name = "standard input"
	if w.Stdin == nil {
		return listing{}, problem(name, "cannot be read here", "name a file instead of -")
	}
	open := func(context.Context) (io.ReadCloser, error) { return io.NopCloser(w.Stdin), nil }
	return listing{name: name, objects: []object{{name: name, id: "-", size: -1, open: open}}}, nil
}

func (w *walker) listLocal(ctx context.Context, spec string) (listing, error) {
	if strings.TrimSpace(spec) == "" {
		return listing{}, problem("", "a source is blank", "name a file, a folder or an address")
	}
	name := w.localPath(spec)
	paths := []string{name}
	// A file may really be called "log[1].json", so a name that exists is no pattern.
	if _, err := os.Lstat(name); err != nil && isGlob(spec) {
		if paths, err = w.glob(spec); err != nil {
			return listing{}, err
		}
	}
	found := &localFiles{folders: map[string]bool{}}
	for _, path := range paths {
		if err := found.add(ctx, path, true); err != nil {
			return listing{}, err
		}
	}
	if len(found.objects) == 0 {
		return listing{}, problem(name, "holds no files", "check the path, and the job that writes there")
	}
	return listing{name: name, objects: found.objects}, nil
}

func (w *walker) localPath(spec string) string {
	if filepath.IsAbs(spec) {
		return filepath.Clean(spec)
	}
	return filepath.Join(w.Dir, spec)
}

func isGlob(s string) bool { return strings.ContainsAny(s, "*?[{") }

func (w *walker) glob(spec string) ([]string, error) {
	// Splitting the spec alone keeps special characters in Dir literal.
	base, pattern := doublestar.SplitPattern(filepath.ToSlash(filepath.Clean(spec)))
	root := w.localPath(filepath.FromSlash(base))
	matches, err := doublestar.Glob(os.DirFS(root), pattern, doublestar.WithFailOnIOErrors(), doublestar.WithNoFollow())
	if errors.Is(err, doublestar.ErrBadPattern) {
		return nil, badPattern(w.localPath(spec))
	}
	if err != nil {
		return nil, fileError(w.localPath(spec), err)
	}
	matches = slices.DeleteFunc(matches, unpack.Clutter)
	if len(matches) == 0 {
		return nil, problem(w.localPath(spec), "matches no file", "check the pattern")
	}
	slices.Sort(matches)
	for i, match := range matches {
		matches[i] = filepath.Join(root, filepath.FromSlash(match))
	}
	return matches, nil
}

func badPattern(name string) error {
	return problem(name, "is not a valid pattern", `close each [ and {, or put \ before it`)
}

type localFiles struct {
	objects []object
	folders map[string]bool // real paths, against loops of links
}

// add takes a file, or all below a folder. A pipe or a device counts only if it was named, since reading one can block.
func (l *localFiles) add(ctx context.Context, path string, named bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return fileError(path, err)
	}
	id := realPath(path)
	switch {
	case info.IsDir():
		if l.folders[id] {
			return nil
		}
		l.folders[id] = true
		return l.addFolder(ctx, path)
	case info.Mode().IsRegular():
		l.objects = append(l.objects, localObject(path, id, info.Size()))
	case named:
		l.objects = append(l.objects, localObject(path, id, -1))
	}
	return nil
}

func (l *localFiles) addFolder(ctx context.Context, path string) error {
	entries, err := os.ReadDir(path)
	if err != nil {
		return fileError(path, err)
	}
	for _, entry := range entries {
		if unpack.Clutter(entry.Name()) {
			continue
		}
		if err := l.add(ctx, filepath.Join(path, entry.Name()), false); err != nil {
			return err
		}
	}
	return nil
}

func localObject(path, id string, size int64) object {
	return object{name: path, id: id, size: size, open: func(context.Context) (io.ReadCloser, error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, fileError(path, err)
		}
		return file, nil
	}}
}

func realPath(path string) string {
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		path = resolved
	}
	return path
}

func fileError(name string, err error) error {
	cause := err
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		cause = pathErr.Err
	}
	e := problem(name, "cannot be read: "+cause.Error(), "check the path and its permissions")
	if errors.Is(err, fs.ErrNotExist) {
		e = problem(name, "no such file or folder", "check the path")
	}
	e.Err = err
	return e
}
