package config

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// A Layer is the settings given in one place: cinch.yaml, the command line or the Action's inputs.
type Layer struct {
	// Dir is the folder that its paths are relative to.
	Dir      string
	given    map[string]given
	rejected []Rejection
}

type given struct {
	Origin
	items []string
}

func (l *Layer) set(name string, origin Origin, items []string) {
	if l.given == nil {
		l.given = map[string]given{}
	}
	l.given[name] = given{origin, items}
}

// Empty says that the layer sets nothing.
func (l *Layer) Empty() bool { return len(l.given) == 0 }

// SetFlag records a flag's values.
func (l *Layer) SetFlag(name string, items ...string) {
	l.set(name, Origin{Spelling: "--" + name}, items)
}

// Inputs reads the Action's inputs, which get returns by name. An empty input is not set, and one that repeats
// has an item on each line. Paths are relative to the input working-directory.
func Inputs(get func(name string) string) Layer {
	l := Layer{Dir: filepath.ToSlash(strings.TrimSpace(get("working-directory")))}
	for _, setting := range Table() {
		value := strings.TrimSpace(get(setting.Name))
		if value == "" {
			continue
		}
		items := []string{value}
		if setting.Repeats() {
			items = strings.FieldsFunc(value, func(r rune) bool { return r == '\n' || r == '\r' })
		}
		l.set(setting.Name, Origin{Spelling: "input " + setting.Name}, items)
	}
	return l
}

// Resolve types the settings. A later layer's value replaces an earlier one's, and any replaces the default.
func Resolve(layers ...Layer) (*Settings, error) {
	s := &Settings{Origins: map[string]Origin{}}
	for _, l := range layers {
		s.Rejected = append(s.Rejected, l.rejected...)
	}
	for _, setting := range s.table() {
		var last given
		var dir string
		if setting.Default != "" {
			last.items = []string{setting.Default}
		}
		for _, l := range layers {
			if g, ok := l.given[setting.Name]; ok {
				last, dir, s.Origins[setting.Name] = g, l.Dir, g.Origin
			}
		}
		if err := setting.store(last, dir); err != nil {
			return nil, err
		}
	}
	if slices.Contains(s.Logs, "-") && slices.Contains(slices.Concat(s.Entities, s.Keep), "-") || slices.Contains(s.Entities, "-") && slices.Contains(s.Keep, "-") {
		return nil, &diag.Error{Problem: "only one of logs, entities and keep can be read from standard input", Remedy: "name a file for the others"}
	}
	return s, nil
}

func (s Setting) store(g given, dir string) error {
	invalid := func(problem string) error {
		return &diag.Error{Position: g.Position, Problem: g.Spelling + ": " + problem}
	}
	items := g.items
	if s.commas {
		items = strings.Split(strings.Join(items, ","), ",")
	}
	for _, item := range items {
		item = strings.TrimSpace(item)
		switch {
		case item == "" && s.Path && len(items) == 1:
			// An unset shell variable must not turn into a search of the folder.
			return invalid("the path is empty")
		case item == "" && (s.Repeats() || s.Unset != ""):
			continue
		case s.Path && item == None && len(items) > 1:
			return invalid("none cannot stand beside other values")
		case s.Path:
			item = join(dir, item)
		}
		if err := s.add(item); err != nil {
			return invalid(fmt.Sprintf("%q is not %v", item, err))
		}
	}
	return nil
}

// join makes a local path relative to what dir is relative to, and leaves other sources alone.
func join(dir, item string) string {
	if item == None || item == "-" || strings.Contains(item, "://") {
		return item
	}
	if filepath.IsAbs(item) {
		return path.Clean(filepath.ToSlash(item))
	}
	joined := path.Join(dir, filepath.ToSlash(item))
	if joined == None || joined == "-" {
		return "./" + joined
	}
	return joined
}
