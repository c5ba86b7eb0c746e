package workspace

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/gittree"
	"github.com/cedar-cinch/cinch/internal/source"
)

// FindBase returns the base that a git ref or a folder stands for. A name that is both is the ref, as in git.
func (w *Workspace) FindBase(ctx context.Context, name string) (Base, error) {
	dir, folder := w.disk.onDisk(w.Dir), w.disk.onDisk(name)
	commit, err := gittree.Local(ctx, dir, name)
	if err == nil {
		base := Base{Name: name, Tree: commit, At: path.Join(w.Dir, commit.Top)}
		if commit.Diverged {
			base.Note = "The base has commits that the checkout lacks, and what they did shows as undone. " +
				"Merge it first, or compare with the commit that git merge-base names."
		}
		return base, nil
	}
	if info, statErr := os.Stat(folder); statErr == nil && info.IsDir() {
		return folderBase(name, folder, w.disk.onDisk(w.asked))
	}
	if errors.Is(err, gittree.ErrUnknownRef) {
		return Base{}, problem(name, "is neither a folder nor a commit of this repository", "check the name; a shallow clone must fetch it first")
	}
	return Base{}, problem(name, "is not a folder, and cannot be read as a commit: "+err.Error(), "give --base a folder, or run in a git repository")
}

// folderBase puts a folder in the place of dir. Where their paths end alike, as in two checkouts, the folders
// above correspond too.
func folderBase(name, folder, dir string) (Base, error) {
	folder, folderErr := filepath.Abs(folder)
	dir, err := filepath.Abs(dir)
	for folder != dir && filepath.Base(folder) == filepath.Base(dir) && filepath.Dir(dir) != dir {
		folder, dir = filepath.Dir(folder), filepath.Dir(dir)
	}
	return Base{Name: name, Tree: os.DirFS(folder), At: filepath.ToSlash(dir), MustHavePolicies: true}, errors.Join(folderErr, err)
}

// open is Open for a base, which may lack the folder or have a cinch.yaml with a fault.
func (c *checker) open(tree fs.FS) (*Workspace, error) {
	o := c.head.options
	o.Tree, o.TreeAt, o.Confined, o.Generated = c.watch(tree), c.base.At, false, true
	if found := o.Found; found != nil {
		o.Found = func(setting string, names []string) {
			if setting == "logs" {
				found(setting, names)
			}
		}
	}
	w, err := Open(o)
	if err == nil {
		return w, nil
	}
	if w = newWorkspace(o); w.hasFolder() {
		c.passOver(err, "the default settings apply")
	}
	if w.Settings, err = config.Resolve(o.Overrides); err != nil {
		return nil, err
	}
	s, head := w.Settings, c.head.Settings
	s.Policies, s.Schema, s.Links, s.Name = head.Policies, head.Schema, head.Links, head.Name
	if !w.hasFolder() {
		s.Schema = config.None
	}
	return w, nil
}

// A watchedFS remembers the first failure to read, other than for a file that is not there.
type watchedFS struct {
	fs.FS
	mu  sync.Mutex
	err error
}

func (c *checker) watch(fsys fs.FS) fs.FS {
	c.watched = append(c.watched, &watchedFS{FS: fsys})
	return c.watched[len(c.watched)-1]
}

func (f *watchedFS) Open(name string) (fs.File, error) {
	file, err := f.FS.Open(name)
	return file, f.saw(name, err)
}

func (f *watchedFS) Stat(name string) (fs.FileInfo, error) {
	return fs.Stat(f.FS, name) // A link that leads nowhere fails here, and matters only if it is opened.
}

func (f *watchedFS) saw(name string, err error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err != nil && f.err == nil && !errors.Is(err, fs.ErrNotExist) {
		f.err = fileError(name, err)
	}
	return err
}

func (c *checker) unreadable() error {
	for _, f := range c.watched {
		if f.err != nil {
			return f.err
		}
	}
	return nil
}

// overruled lists the change's edits to what the check takes from the base.
func (c *checker) overruled() []compare.Overruled {
	var edits []compare.Overruled
	base, head := c.old.Settings, c.head.Settings
	for _, setting := range []struct {
		name string
		same bool
	}{
		{"logs", slices.Equal(base.Logs, head.Logs)},
		{"entities", slices.Equal(remote(base.Entities), remote(head.Entities))},
		{"artifact-workflow", base.ArtifactWorkflow == head.ArtifactWorkflow},
		{"log-filter", slices.Equal(base.LogFilter, head.LogFilter)},
		{"log-fields", slices.Equal(base.LogFields, head.LogFields)},
		{"since", base.Since == head.Since},
		{"keep", slices.Equal(base.Keep, head.Keep)},
		{"checks", maps.Equal(base.Checks, head.Checks)},
		{"fail-on", base.FailOn == head.FailOn},
		{"redact", reflect.DeepEqual(base.Redact, head.Redact)},
	} {
		if !setting.same {
			at := cmp.Or(head.Origins[setting.name].Position, diag.Position{File: c.head.ConfigPath})
			edits = append(edits, compare.Overruled{Position: at, What: "the setting " + setting.name})
		}
	}
	for _, spec := range base.Keep {
		files, _ := c.old.inTree(spec) // ReadKeep has reported any fault
		for _, name := range files {
			before, _ := c.old.tree.read(name)
			if after, _ := c.head.tree.read(name); !bytes.Equal(before, after) {
				edits = append(edits, compare.Overruled{Position: diag.Position{File: name}, What: "a file under keep"})
			}
		}
	}
	var followed []string
	for name, same := range map[string]bool{
		"policies": slices.Equal(base.Policies, head.Policies), "schema": base.Schema == head.Schema, "links": base.Links == head.Links,
		"entities": slices.Equal(base.Entities, head.Entities) || len(remote(head.Entities)) > 0,
	} {
		if !same && c.old.ConfigData != nil {
			followed = append(followed, name)
		}
	}
	if followed != nil {
		c.head.note("The change names other files for " + listing(followed) + ", and each version was read from its own.")
	}
	return edits
}

func remote(specs []string) []string {
	return slices.DeleteFunc(slices.Clone(specs), func(spec string) bool { return !source.Remote(spec) && spec != "-" })
}

// givenAsFlag says that a setting comes from the command line.
func givenAsFlag(s *config.Settings, name string) bool {
	return strings.HasPrefix(s.Origins[name].Spelling, "--")
}
