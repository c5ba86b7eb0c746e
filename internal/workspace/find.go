package workspace

import (
	"errors"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

// These match a name in lower case.
var (
	logFolder = regexp.MustCompile(`^((access|audit|authz|decision)[-_]?)?logs?$|^(awslogs|cloudtrail|decisions|digests)$`)
	logName   = regexp.MustCompile(`(\.(jsonl|ndjson|log)(\.\d+)?|^(.*[-_.])?((access|audit)?logs?|decisions|cloudtrail|digest)([-_.].*)?\.(json|csv|tsv|zip|tar|tgz))` + packedSuffix)
	dataName  = regexp.MustCompile(`(^[^.]+|\.(json|jsonl|ndjson|log|csv|tsv|txt|tar|tgz|gz|zst|zstd|bz2|zip|[\d_-]+))$`)
)

// policyPaths returns the set's policy files, each once.
func (w *Workspace) policyPaths() ([]string, error) {
	var names []string
	for _, spec := range w.Settings.Policies {
		if source.Remote(spec) || spec == "-" {
			return nil, w.Settings.Invalid("policies", "policies must be local files, since cinch edits them", "check them out first")
		}
		files, err := w.tree.expand(spec, isPolicyName)
		if err != nil {
			return nil, err
		}
		// A file that is named is taken at its word; one that a folder or a glob swept in may be something else.
		files = slices.DeleteFunc(files, func(name string) bool {
			return name != spec && (notPolicyName.MatchString(strings.ToLower(path.Base(name))) || w.kept(name) || schemaText.Match(w.tree.head(name)))
		})
		if len(files) == 0 {
			return nil, missing(spec, "holds no .cedar policy files", "check the path, or name files with another ending one by one")
		}
		names = append(names, files...)
	}
	if names == nil {
		l, err := w.layout()
		if err != nil {
			return nil, err
		}
		var leftOut []string
		if names, leftOut, err = l.choosePolicies(l.policies); err != nil {
			return nil, err
		}
		w.found("policies", names)
		w.noteSetAbove(names)
		if leftOut != nil {
			w.note("The policies in " + listing(leftOut) + " were left out: they look like tests, examples or another policy set.")
		}
	}
	return w.tree.distinct(names), nil
}

// distinct drops the second name of a file.
func (t tree) distinct(names []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		id := t.identity(name)
		again := seen[id]
		seen[id] = true
		return again
	})
}

// kept says that keep names a file, which is then neither a policy nor a log.
func (w *Workspace) kept(name string) bool {
	return len(w.Settings.Keep) > 0 && w.keptFiles()[w.tree.identity(name)]
}

func (w *Workspace) listKeptFiles() map[string]bool {
	kept := map[string]bool{}
	for _, spec := range w.Settings.Keep {
		// What cannot be listed is reported when keep is read.
		files, _ := w.tree.expand(spec, everyFile)
		for _, name := range files {
			kept[w.tree.identity(name)] = true
		}
	}
	return kept
}

func everyFile(string) bool { return true }

// home returns the layout and the set's home in it. That is Dir where the policies say nothing better.
func (w *Workspace) home() (*layout, string, error) {
	l, err := w.layout()
	if err != nil {
		return nil, "", err
	}
	policies, _ := w.policies()
	if sets, _ := l.sets(policies); len(sets) == 1 {
		return l, l.home(policies[0]), nil
	}
	return l, w.Dir, nil
}

// findFile returns a setting's file: the one named, else the one that choose finds, or "" for none.
func (w *Workspace) findFile(setting, given string, choose func(*layout, string) (string, error)) (string, error) {
	var named []string
	if given != "" {
		named = []string{given}
	}
	names, err := w.findSources(setting, named, func(l *layout, home string) ([]string, error) {
		name, err := choose(l, home)
		if name == "" {
			return nil, err
		}
		return []string{name}, nil
	})
	if names == nil {
		return "", err
	}
	return names[0], nil
}

// findSources is findFile for a list of sources.
func (w *Workspace) findSources(setting string, given []string, choose func(*layout, string) ([]string, error)) ([]string, error) {
	switch {
	case slices.Contains(given, config.None):
		return nil, nil
	case len(given) > 0:
		return given, nil
	}
	l, home, err := w.home()
	if err != nil {
		return nil, err
	}
	found, err := choose(l, home)
	if err != nil {
		return nil, err
	}
	w.found(setting, found)
	return found, nil
}

func (w *Workspace) found(setting string, names []string) {
	if w.options.Found != nil && names != nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.options.Found(setting, names)
	}
}

// chooseLogs takes every log in Dir and in the set's home. It looks no deeper, where logs of other things lie.
func (w *Workspace) chooseLogs(_ *layout, home string) ([]string, error) {
	return w.logsIn(w.disk, w.Dir, home)
}

func (w *Workspace) logsIn(t tree, folders ...string) ([]string, error) {
	var logs []string
	for _, dir := range slices.Compact(folders) {
		entries, err := t.ReadDir(dir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, fileError(dir, err)
		}
		for _, entry := range entries {
			name, base := path.Join(dir, entry.Name()), strings.ToLower(entry.Name())
			switch {
			case strings.HasPrefix(base, ".") || unpack.Clutter(base):
			case t.isFolder(name, entry):
				if logFolder.MatchString(base) && t.holdsData(name) {
					logs = append(logs, name)
				}
			case logName.MatchString(base) && !maybeEntities.MatchString(base) && entry.Type()&^fs.ModeSymlink == 0 && !w.kept(name):
				logs = append(logs, name)
			}
		}
	}
	return logs, nil
}

// holdsData tells a folder of logs from a package of source code by the same name.
func (t tree) holdsData(folder string) bool {
	files, err := t.filesBelow(folder, map[string]bool{})
	return err != nil || slices.ContainsFunc(files, func(name string) bool { return dataName.MatchString(strings.ToLower(path.Base(name))) })
}
