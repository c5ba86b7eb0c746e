// Package scaffold sets a repository up for cinch: a cinch.yaml for each policy set, and the workflows that suit them.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/textfile"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// PlaceholderAction stands in the workflows until the user says where cinch's repository is.
const PlaceholderAction = "OWNER/cinch@v1"

//go:embed templates
var templateFiles embed.FS

// GitHub's expressions use the usual delimiters.
var templates = template.Must(template.New("").Delims("<%", "%>").Funcs(template.FuncMap{"yaml": yamlString}).ParseFS(templateFiles, "templates/*"))

// Options say what to set up.
type Options struct {
	Workspace workspace.Options
	// Action is what the workflows' steps use, as OWNER/REPO@REF.
	Action string
}

// A Plan is what to write, and what is then left to a person.
type Plan struct {
	New []textfile.Content
	// Existing lists the files that are left as they are.
	Existing []string
	// Steps holds a paragraph for each thing to do next.
	Steps []string
}

// New looks at a repository and plans its files. It writes nothing, and plans nothing over a file that exists.
func New(o Options) (*Plan, error) {
	sets, err := workspace.Sets(o.Workspace)
	if err != nil {
		return nil, err
	}
	if len(sets) > 1 && !o.Workspace.Overrides.Empty() {
		return nil, &diag.Error{Problem: fmt.Sprintf("there are %d policy sets, and flags can describe only one", len(sets)),
			Remedy: "leave the flags out and edit each " + config.FileName + ", or name one set's folder"}
	}
	repo, err := findRepository(o.Workspace.Dir)
	if err != nil {
		return nil, err
	}
	plan := &Plan{}
	flows := workflows{Action: o.Action, Branch: repo.defaultBranch()}
	for _, set := range sets {
		if err := plan.addSettings(set); err != nil {
			return nil, err
		}
		dir, err := relative(repo.root, set.Dir)
		if err != nil {
			return nil, err
		}
		if strings.Contains(dir, "${{") {
			return nil, &diag.Error{Position: diag.Position{File: set.Dir}, Problem: "a workflow would read this folder's name as an expression", Remedy: "rename it"}
		}
		flows.add(dir, set.Settings)
	}
	for _, name := range []string{"cinch-tighten.yml", "cinch-check.yml"} {
		if err := plan.add(path.Join(repo.root, ".github/workflows", name), name, flows); err != nil {
			return nil, err
		}
	}
	plan.Steps = nextSteps(sets, flows, repo, plan.Existing)
	return plan, nil
}

func (p *Plan) add(name, templateName string, data any) error {
	switch _, err := os.Lstat(name); {
	case err == nil:
		p.Existing = append(p.Existing, name)
		return nil
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	var text bytes.Buffer
	if err := templates.ExecuteTemplate(&text, templateName, data); err != nil {
		return err
	}
	p.New = append(p.New, textfile.Content{Path: name, Data: text.Bytes()})
	return nil
}

func (p *Plan) addSettings(set workspace.Set) error {
	if set.ConfigPath != "" {
		p.Existing = append(p.Existing, set.ConfigPath)
		return nil
	}
	s := set.Settings
	values := map[string][]string{"policies": s.Policies, "schema": {s.Schema}, "links": {s.Links}, "entities": s.Entities, "logs": s.Logs}
	for setting, specs := range values {
		specs = slices.DeleteFunc(slices.Clone(specs), func(spec string) bool { return spec == "" })
		for i, spec := range specs {
			if source.Remote(spec) || spec == config.None || spec == "-" {
				continue
			}
			var err error
			if specs[i], err = relative(set.Dir, spec); err != nil {
				return err
			}
		}
		values[setting] = specs
	}
	values["logFilter"], values["logFields"] = s.LogFilter, s.LogFields
	return p.add(path.Join(set.Dir, config.FileName), "settings.tmpl", values)
}

// workflows is what the templates need to know.
type workflows struct {
	Action, Branch string
	// Dirs holds the policy sets' folders, from the repository's root.
	Dirs []string
	// Artifacts and S3 say what the jobs must be allowed to read.
	Artifacts, S3 bool
}

func (w *workflows) add(dir string, s *config.Settings) {
	w.Dirs = append(w.Dirs, dir)
	// Until a remote source is chosen, allow for the one that needs no other account.
	w.Artifacts = w.Artifacts || !slices.ContainsFunc(s.Logs, source.Remote)
	for _, spec := range slices.Concat(s.Logs, s.Entities, s.Keep) {
		w.Artifacts = w.Artifacts || strings.HasPrefix(spec, "artifact://")
		w.S3 = w.S3 || strings.HasPrefix(spec, "s3://")
	}
}

// Several says that the jobs run once for each policy set.
func (w workflows) Several() bool { return len(w.Dirs) > 1 }

func relative(from, to string) (string, error) {
	from, fromErr := filepath.Abs(from)
	to, err := filepath.Abs(to)
	if err := errors.Join(fromErr, err); err != nil {
		return "", err
	}
	rel, err := filepath.Rel(from, to)
	return filepath.ToSlash(rel), err
}

var (
	plainYAML   = regexp.MustCompile(`^[A-Za-z_][\w./*@=?-]*(://[\w./*@=?-]+)?$|^\.\.?(/[\w./*-]+)?$`)
	yamlKeyword = regexp.MustCompile(`(?i)^(y|n|yes|no|on|off|true|false|null)$`)
)

// yamlString quotes all that YAML might read as something else. Go's escapes are YAML's too.
func yamlString(s string) string {
	if plainYAML.MatchString(s) && !yamlKeyword.MatchString(s) {
		return s
	}
	return fmt.Sprintf("%q", s)
}
