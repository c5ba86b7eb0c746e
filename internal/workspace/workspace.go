// Package workspace finds and loads the inputs of one policy set, and runs Tighten, Lint and Check on them.
// It is the one pipeline behind both the command line and the bot.
//
// Every path in and out is slash-separated, and absolute or relative to Options.Root.
package workspace

import (
	"errors"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// Options say where a policy set is.
type Options struct {
	// Root is the folder on disk that relative paths start from. Empty means the current one.
	Root string
	// Dir is the policy set's folder.
	Dir string
	// Tree, such as a commit, stands in for the folder TreeAt when cinch.yaml, policies, schema, links, entities
	// and keep are read. Nil means the disk. Logs always come from the disk or the network, and so do entities
	// and keep files that are named but not in Tree.
	Tree   fs.FS
	TreeAt string
	// Generated says that a named schema or links file that Tree lacks may be on the disk, made by an earlier step.
	Generated bool
	// Confined refuses the files of a policy set that lie outside Tree. It is for settings that are not trusted.
	Confined bool
	// Overrides replace what cinch.yaml says.
	Overrides config.Layer
	// Sources gives Stdin, Getenv, GitHub and Repository. The workspace fills in the rest.
	Sources source.Options
	// Found, if set, is told of the files that were not named and had to be looked for, one call at a time.
	Found func(setting string, names []string)
	// Now is what an age in since counts back from. Zero means the present.
	Now time.Time
}

// A Workspace is one policy set whose settings have been read.
type Workspace struct {
	// Settings may be changed until the first call that reads anything.
	Settings *config.Settings
	// Dir is the policy set's folder.
	Dir string
	// ConfigPath is where cinch.yaml is, or would be. ConfigData is nil if it is not there.
	ConfigPath string
	ConfigData []byte

	options    Options
	tree, disk tree
	// asked is the folder that was given, which OpenNearest may have left for one below it.
	asked string
	// entityFiles names the files of entities that were read.
	entityFiles []string
	// tightened is what Tighten has read.
	tightened *tighten.Input
	// These are worked out once, on first use.
	layout        func() (*layout, error)
	policies      func() ([]string, error)
	entitySources func() ([]string, error)
	keptFiles     func() map[string]bool

	mu    sync.Mutex
	notes []string
}

// Open reads the settings of a policy set. Nothing else is read until it is asked for.
func Open(o Options) (*Workspace, error) {
	w := newWorkspace(o)
	info, err := w.tree.Stat(w.Dir)
	if err != nil {
		return nil, fileError(w.Dir, err)
	}
	if !info.IsDir() {
		return nil, problem(w.Dir, "is a file, where a folder was expected", "name its folder, or give policy files with --policies")
	}
	file, err := w.readConfig()
	if err != nil {
		return nil, err
	}
	if w.Settings, err = config.Resolve(file, o.Overrides); err != nil {
		return nil, err
	}
	if err := w.refuseUnknownChecks(); err != nil {
		return nil, err
	}
	if w.Settings.Name == "" && w.Dir != "." {
		w.Settings.Name = w.Dir
	}
	return w, nil
}

func newWorkspace(o Options) *Workspace {
	if o.Now.IsZero() {
		o.Now = time.Now()
	}
	w := &Workspace{Dir: path.Clean(filepath.ToSlash(o.Dir)), options: o, disk: tree{root: o.Root}}
	w.asked = w.Dir
	w.tree = tree{root: o.Root, mounted: o.Tree, at: o.TreeAt, confined: o.Confined}
	w.layout = sync.OnceValues(w.survey)
	w.policies = sync.OnceValues(w.policyPaths)
	w.entitySources = sync.OnceValues(func() ([]string, error) {
		return w.findSources("entities", w.Settings.Entities, (*layout).chooseEntities)
	})
	w.keptFiles = sync.OnceValue(w.listKeptFiles)
	return w
}

var configNames = []string{config.FileName, "cinch.yml"}

func (w *Workspace) readConfig() (config.Layer, error) {
	w.ConfigPath = path.Join(w.Dir, config.FileName)
	for _, name := range configNames {
		name = path.Join(w.Dir, name)
		data, err := w.tree.read(name)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			return config.Layer{}, err
		case w.ConfigData != nil:
			return config.Layer{}, problem(name, "stands beside "+config.FileName, "merge the two and delete one")
		}
		w.ConfigPath, w.ConfigData = name, append([]byte{}, data...)
	}
	if w.ConfigData == nil {
		return config.Layer{}, nil
	}
	return config.Parse(w.ConfigPath, w.ConfigData)
}

// note records something that was skipped or assumed, as one sentence that names no entity.
func (w *Workspace) note(sentence string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.notes = append(w.notes, sentence)
}

// Notes returns what has been skipped or assumed so far. It is sorted, since inputs are read side by side.
func (w *Workspace) Notes() []string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Compact(slices.Sorted(slices.Values(w.notes)))
}

func problem(name, what, remedy string) *diag.Error {
	return &diag.Error{Position: diag.Position{File: name}, Problem: what, Remedy: remedy}
}
