package workspace

import (
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
)

// A Set says where the parts of one policy set are.
type Set struct {
	Dir string
	// ConfigPath is empty if Dir has no cinch.yaml.
	ConfigPath string
	// Settings holds the paths, whether named or found.
	Settings *config.Settings
	// Doubts tell of the parts for which several files were found, and none was taken.
	Doubts []error
}

// Sets lists the policy sets in and below o.Dir, in the order of their folders.
func Sets(o Options) ([]Set, error) {
	w, err := Open(o)
	if err != nil {
		return nil, err
	}
	l, err := w.layout()
	if err != nil {
		return nil, err
	}
	homes, _ := l.sets(l.policies)
	if len(w.Settings.Policies) > 0 || w.ConfigData != nil && len(homes) > 0 {
		// Settings make the folder a set, and only what stands apart from it is another.
		named, err := w.policies()
		if err != nil {
			return nil, err
		}
		maps.DeleteFunc(homes, func(home string, files []string) bool { return !l.anchored(home) || slices.Contains(named, files[0]) })
		homes[w.Dir] = named
	}
	var sets []Set
	for home, files := range homes {
		sets = append(sets, w.describe(l, home, files, len(homes) == 1 && l.otherSets == nil))
	}
	for _, dir := range l.otherSets {
		if l.isFixture(path.Join(dir, config.FileName)) {
			continue
		}
		o.Dir, o.Overrides = dir, config.Layer{}
		below, err := Sets(o)
		if err != nil {
			return nil, err
		}
		sets = append(sets, below...)
	}
	if sets == nil {
		return nil, noPolicies(w.Dir)
	}
	slices.SortFunc(sets, func(a, b Set) int { return strings.Compare(a.Dir, b.Dir) })
	return sets, nil
}

// describe finds the parts of the set at home. One that is alone also has the logs in Dir.
func (w *Workspace) describe(l *layout, home string, policies []string, alone bool) Set {
	s := *w.Settings
	set := Set{Dir: home, Settings: &s}
	switch {
	case w.ConfigData == nil:
	case home == w.Dir:
		set.ConfigPath = w.ConfigPath
	default:
		s = config.Settings{}
	}
	var errs [4]error
	if s.Policies == nil {
		s.Policies = l.shortest(policies, home)
	}
	if s.Schema == "" {
		s.Schema, errs[0] = l.chooseSchema(home)
	}
	if s.Links == "" {
		s.Links, errs[1] = l.chooseLinks(home)
	}
	if s.Entities == nil {
		s.Entities, errs[2] = l.chooseEntities(home)
		if len(s.Entities) > 1 {
			s.Entities = []string{path.Dir(s.Entities[0])}
		}
	}
	if s.Logs == nil && alone {
		s.Logs, errs[3] = w.chooseLogs(l, home)
	} else if s.Logs == nil {
		s.Logs, errs[3] = w.logsIn(w.disk, home)
	}
	set.Doubts = slices.DeleteFunc(errs[:], func(err error) bool { return err == nil })
	return set
}

// shortest names a set's policy files by folders or globs that take in no others, so that new files count too.
func (l *layout) shortest(policies []string, home string) []string {
	ours := map[string]bool{}
	for _, name := range policies {
		ours[name] = true
	}
	others := slices.DeleteFunc(slices.Concat(l.policies, l.otherSets), func(name string) bool { return ours[name] })
	var specs []string
	for _, name := range policies {
		spec := name
		if dir := path.Dir(name); path.Ext(name) == ".cedar" && !strings.ContainsAny(dir, "*?[{") {
			spec = path.Join(dir, "*.cedar")
		}
		for dir := path.Dir(name); dir != home; dir = path.Dir(dir) {
			if !slices.ContainsFunc(others, func(other string) bool { return strings.HasPrefix(other, dir+"/") }) {
				spec = dir
			}
		}
		specs = append(specs, spec)
	}
	return slices.Compact(slices.Sorted(slices.Values(specs)))
}
