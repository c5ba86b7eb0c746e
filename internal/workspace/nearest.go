package workspace

import (
	"path"
	"path/filepath"
	"slices"

	"github.com/cedar-cinch/cinch/internal/config"
)

// OpenNearest is Open, except that a folder with no policy set of its own stands for the only one below it that
// has settings. So commands work at a repository's root after cinch init as they did before.
func OpenNearest(o Options) (*Workspace, error) {
	w, err := Open(o)
	if err != nil || w.ConfigData != nil || w.Settings.Policies != nil {
		return w, err
	}
	dir, ok := w.onlySetBelow()
	if !ok {
		return w, nil
	}
	o.Dir = dir
	below, err := Open(o)
	if err != nil {
		return nil, err
	}
	below.asked = w.Dir
	below.found("settings", []string{below.ConfigPath})
	return below, nil
}

func (w *Workspace) onlySetBelow() (dir string, ok bool) {
	l, err := w.layout()
	if err != nil {
		return "", false // a command that needs the layout reports it
	}
	configured := slices.DeleteFunc(slices.Clone(l.otherSets), func(dir string) bool { return l.isFixture(path.Join(dir, config.FileName)) })
	if sets, _ := l.sets(l.policies); len(sets) > 0 || len(configured) != 1 {
		return "", false
	}
	return configured[0], true
}

// noteSetAbove warns that the policies found are part of a set whose settings or schema lie above Dir, and so
// are not read. Its keep and its rejections would otherwise be passed over in silence.
func (w *Workspace) noteSetAbove(policies []string) {
	if w.ConfigData != nil || w.tree.mounted != nil {
		return
	}
	here, err := filepath.Abs(w.disk.onDisk(w.Dir))
	if err != nil {
		return
	}
	for dir := w.Dir; here != filepath.Dir(here) && !w.isRepositoryRoot(dir); here = filepath.Dir(here) {
		dir = path.Join(dir, "..")
		above, err := Open(Options{Root: w.options.Root, Dir: dir})
		if err != nil {
			return
		}
		unread := above.ConfigPath
		if above.ConfigData == nil {
			if !policyFolder.MatchString(filepath.Base(here)) || w.Settings.Schema != "" {
				continue
			}
			if unread = w.schemaIn(dir); unread == "" {
				continue
			}
		} else if theirs, _ := above.policies(); !slices.ContainsFunc(theirs, w.sameFile(policies[0])) {
			return
		}
		w.note("These policies seem to go with " + unread + ", which lies above this folder and was not read. To use it, name the folder " + dir + " instead.")
		return
	}
}

func (w *Workspace) isRepositoryRoot(dir string) bool {
	_, err := w.disk.Stat(path.Join(dir, ".git"))
	return err == nil
}

// schemaIn returns a schema that lies directly in dir, unless one was found below Dir.
func (w *Workspace) schemaIn(dir string) string {
	if l, err := w.layout(); err != nil || l.schemas != nil {
		return ""
	}
	entries, _ := w.disk.ReadDir(dir)
	for _, entry := range entries {
		if schemaName.MatchString(entry.Name()) {
			return path.Join(dir, entry.Name())
		}
	}
	return ""
}

func (w *Workspace) sameFile(name string) func(other string) bool {
	id := w.disk.identity(name)
	return func(other string) bool { return w.disk.identity(other) == id }
}
