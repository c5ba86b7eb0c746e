package workspace

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/config"
)

// writeTree makes a folder from words of the form NAME, NAME=KIND or NAME->TARGET. A name implies its kind.
func writeTree(t *testing.T, files string) string {
	t.Helper()
	texts := map[string]string{
		"policy":   "permit (principal, action, resource);",
		"schema":   "// Types\n@doc(\"app\")\nnamespace App {}",
		"json":     `{"App": {"entityTypes": {}, "actions": {}}}`,
		"entities": `[{"uid": {"type": "User", "id": "a"}}]`,
		"config":   "version: 1",
		"keeps":    "version: 1\nkeep: [keep.cedar, keep.jsonl]",
		"other":    `{"amp": "&"}`,
	}
	root := t.TempDir()
	for word := range strings.FieldsSeq(files) {
		word, target, link := strings.Cut(word, "->")
		name, kind, given := strings.Cut(word, "=")
		for _, rule := range [][2]string{{"entit", "entities"}, {"schema", "schema"}, {"cinch.y", "config"}, {".cedar", "policy"}} {
			if !given && strings.Contains(filepath.Base(name), rule[0]) {
				kind, given = rule[1], true
			}
		}
		name = filepath.Join(root, name)
		err := os.MkdirAll(filepath.Dir(name), 0o755)
		if err == nil && link {
			err = os.Symlink(target, name)
		} else if err == nil {
			err = os.WriteFile(name, []byte(texts[kind]), 0o644)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return root
}

// discover returns all that is found, or the first error.
func discover(o Options) string {
	w, err := Open(o)
	if err != nil {
		return err.Error()
	}
	policies, err := w.policies()
	if err != nil {
		return err.Error()
	}
	schema, err := w.findFile("schema", "", (*layout).chooseSchema)
	if err != nil {
		return err.Error()
	}
	entities, err := w.findSources("entities", nil, (*layout).chooseEntities)
	if err != nil {
		return err.Error()
	}
	logs, err := w.findSources("logs", nil, w.chooseLogs)
	if err != nil {
		return err.Error()
	}
	return strings.Join(strings.Fields(strings.Join(slices.Concat(policies, []string{schema}, entities, logs), " ")), " ")
}

func TestDiscovery(t *testing.T) {
	for _, c := range []struct{ name, files, policies, want string }{
		{name: "flat", files: "a.cedar schema.cedarschema entities.json.gz log.json.gz package.json changelog.json",
			want: "a.cedar schema.cedarschema entities.json.gz log.json.gz"},
		{name: "a file for each rule", files: "policies/a.cedar policies/admin/b.cedar policies/build/c.cedar config/schema.json=json",
			want: "policies/a.cedar policies/admin/b.cedar policies/build/c.cedar config/schema.json"},
		{name: "deep in a service", files: "internal/authz/a.cedar internal/authz/app.cedarschema internal/authz/d.jsonl internal/logs/x.json logs/d/1.json.gz",
			want: "internal/authz/a.cedar internal/authz/app.cedarschema logs internal/authz/d.jsonl"},
		{name: "below one schema", files: "schema/app.cedarschema a/x.cedar b/y.cedar", want: "a/x.cedar b/y.cedar schema/app.cedarschema"},
		{name: "misleading names", files: "a.cedar Dockerfile.cedar schema.cedar db/schema.json=other i18n/entities.json=other log/log.go",
			want: "a.cedar schema.cedar"},
		{name: "clutter", files: "a.cedar ._a.cedar .#a.cedar->gone node_modules/p/b.cedar target/classes/a.cedar .git/c.cedar", want: "a.cedar"},
		{name: "fixtures", files: "policies/a.cedar tests/bad.cedar tests/entities.json tests/x.cedarschema", want: "policies/a.cedar"},
		{name: "only examples", files: "examples/a.cedar examples/entities.json", want: "examples/a.cedar examples/entities.json"},
		{name: "one file under two names", files: "policies/a.cedar policies/b.cedar->a.cedar policies/loop->.", want: "policies/a.cedar"},
		{name: "a schema in both syntaxes", files: "a.cedar s.cedarschema s.cedarschema.json", want: "a.cedar s.cedarschema"},
		{name: "a folder of entities", files: "a.cedar entities/users.json=entities entities/docs.json=entities",
			want: "a.cedar entities/docs.json entities/users.json"},
		{name: "keep is neither policy nor log", files: "cinch.yaml=keeps a.cedar keep.cedar keep.jsonl x.jsonl", want: "a.cedar x.jsonl"},
		{name: "keep inside a glob", files: "cinch.yaml=keeps a.cedar keep.cedar", policies: "*.cedar", want: "a.cedar"},
		{name: "a set within a set", files: "a.cedar a.cedarschema b/b.cedar b/b.cedarschema b/entities.json c/cinch.yaml c/c.cedar",
			want: "a.cedar a.cedarschema"},
		{name: "named policies pick their schema", files: "a/a.cedar a/a.cedarschema b/b.cedar b/b.cedarschema", policies: "b",
			want: "b/b.cedar b/b.cedarschema"},
		{name: "another set's schema", files: "a/a.cedar b/b.cedar b/b.cedarschema", policies: "a", want: "a/a.cedar"},
		{name: "a schema above other sets", files: "a/a.cedar b/b.cedarschema b/dev/b.cedar b/prod/b.cedar", policies: "a", want: "a/a.cedar"},

		{name: "services", files: "svc/a/policies/a.cedar svc/b/policies/b.cedar", want: ".: holds several policy sets, in svc/a and svc/b;"},
		{name: "environments", files: "s.cedarschema policies/dev/a.cedar policies/prod/a.cedar",
			want: ".: holds several policy sets, in policies/dev and policies/prod;"},
		{name: "own schemas", files: "policies/a/a.cedar policies/a/s.cedarschema policies/b/b.cedar policies/b/s.cedarschema",
			want: ".: holds several policy sets, in policies/a and policies/b;"},
		{name: "two schemas", files: "a.cedar x.cedarschema y.cedarschema", want: ".: holds several schemas: x.cedarschema and y.cedarschema;"},
		{name: "two exports", files: "a.cedar entities.json entities-old.json", want: ".: holds several entity files: entities-old.json and entities.json;"},
		{name: "one folder too high", files: "app/cinch.yaml app/a.cedar", want: ".: no policies were found, but app has a cinch.yaml of its own;"},
		{name: "nothing", files: "README.md", want: ".: no .cedar policy files were found here;"},
	} {
		t.Run(c.name, func(t *testing.T) {
			root := writeTree(t, c.files)
			var flags config.Layer
			if c.policies != "" {
				flags.SetFlag("policies", c.policies)
			}
			for where, o := range map[string]Options{
				"on disk":   {Root: root, Overrides: flags},
				"in a tree": {Root: root, Overrides: flags, Tree: os.DirFS(root)},
			} {
				got := discover(o)
				if got != c.want && (!strings.HasSuffix(c.want, ";") || !strings.HasPrefix(got, c.want)) {
					t.Errorf("%s:\n got %s\nwant %s", where, got, c.want)
				}
			}
		})
	}
}

func TestTreeStandsInForItsFolder(t *testing.T) {
	disk := writeTree(t, "repo/app/new.cedar outside.cedar")
	commit := os.DirFS(writeTree(t, "app/old.cedar shared/common.cedar"))
	o := Options{Root: filepath.Join(disk, "repo/app"), Tree: commit, TreeAt: ".."}
	o.Overrides.SetFlag("policies", ".", "../shared/*.cedar", "../../outside.cedar")
	if got, want := discover(o), "old.cedar ../shared/common.cedar ../../outside.cedar"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	o.Confined = true
	if got := discover(o); !strings.Contains(got, "outside.cedar: cannot be read: it lies outside the repository") {
		t.Errorf("a confined tree gave %s", got)
	}
}
