package textfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// A Content is what one file shall hold.
type Content struct {
	Path string
	Data []byte
	// Fill, if set, writes the content in place of Data, so that it need not be held in memory.
	Fill func(io.Writer) error
}

func (c Content) writeTo(w io.Writer) error {
	if c.Fill != nil {
		return c.Fill(w)
	}
	_, err := w.Write(c.Data)
	return err
}

// WriteAll writes all of the files or none. Each is replaced in one step and keeps its mode and owner; a
// symbolic link stays, and its target changes. Missing folders are created.
func WriteAll(files []Content) error {
	var prepared []*replacement
	defer func() {
		for _, r := range slices.Backward(prepared) { // a folder is empty only after the later files have gone
			r.discard()
		}
	}()
	for i, file := range files {
		r := &replacement{}
		prepared = append(prepared, r)
		if err := r.prepare(file, i == len(files)-1); err != nil {
			return writeError(file.Path, err, "no file was changed")
		}
	}
	for i, r := range prepared {
		err := os.Rename(r.fresh, r.target)
		if err == nil {
			continue
		}
		outcome := "no file was changed"
		for _, done := range prepared[:i] {
			if done.undo() != nil {
				outcome = fmt.Sprintf("%s was written and could not be put back", done.target)
			}
		}
		return writeError(files[i].Path, err, outcome)
	}
	return nil
}

func writeError(path string, err error, outcome string) error {
	cause := err
	if inner := errors.Unwrap(err); inner != nil {
		cause = inner // without the temporary file's name
	}
	return &diag.Error{
		Position: diag.Position{File: path},
		Problem:  fmt.Sprintf("cannot write the file (%v), and %s", cause, outcome),
		Remedy:   "check the permissions of the file and its folder, and the free space",
		Err:      err,
	}
}

// A replacement holds the new and the old content beside the target, so that a rename installs either.
type replacement struct {
	target, fresh, backup string
	folders               []string // created for it, innermost first
}

// prepare keeps no backup of the last file, after which nothing can fail.
func (r *replacement) prepare(file Content, last bool) (err error) {
	if r.target, err = followLinks(file.Path); err != nil {
		return err
	}
	info, err := os.Stat(r.target)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if err := r.createFolders(); err != nil {
			return err
		}
		r.fresh, err = writeBeside(r.target, file, nil)
		return err
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("it is not a regular file")
	}
	if !last {
		old, err := os.ReadFile(r.target)
		if err != nil {
			return err
		}
		if r.backup, err = writeBeside(r.target, Content{Data: old}, info); err != nil {
			return err
		}
	}
	r.fresh, err = writeBeside(r.target, file, info)
	return err
}

func (r *replacement) createFolders() error {
	for dir := filepath.Dir(r.target); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		r.folders = append(r.folders, dir)
	}
	return os.MkdirAll(filepath.Dir(r.target), 0o777)
}

func (r *replacement) undo() error {
	if r.backup == "" {
		return os.Remove(r.target)
	}
	return os.Rename(r.backup, r.target)
}

// discard removes what is left over. After a success the new folders are not empty, so they stay.
func (r *replacement) discard() {
	for _, path := range append([]string{r.fresh, r.backup}, r.folders...) {
		if path != "" {
			_ = os.Remove(path)
		}
	}
}

// followLinks is filepath.EvalSymlinks for a file that need not exist yet.
func followLinks(path string) (string, error) {
	const maxLinks = 40
	for range maxLinks {
		if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
			path = filepath.Join(dir, filepath.Base(path))
		}
		target, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // not a link
		}
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(path), target)
		}
		path = target
	}
	return "", errors.New("its symbolic links form a loop")
}

// writeBeside writes a temporary file in target's folder, with the mode and owner of like if that is not nil.
func writeBeside(target string, content Content, like fs.FileInfo) (string, error) {
	path := filepath.Join(filepath.Dir(target), ".cinch-"+rand.Text()+".tmp")
	mode := fs.FileMode(0o666) // less the umask
	if like != nil {
		mode = 0o600
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return "", err
	}
	err = content.writeTo(f)
	if err == nil && like != nil {
		keepOwner(f, like)
		err = f.Chmod(like.Mode())
	}
	return path, cmp.Or(err, f.Sync(), f.Close())
}
