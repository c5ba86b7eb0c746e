package config

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/google/go-cmp/cmp"
)

var update = flag.Bool("update", false, "rewrite what is generated from the table of settings")

const settingsPage = "../../docs/settings.md"

func readFile(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func keepCurrent(t *testing.T, name, want string) {
	t.Helper()
	if *update {
		if err := os.WriteFile(name, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if diff := cmp.Diff(want, readFile(t, name)); diff != "" {
		t.Errorf("%s is out of step with the table; run go test ./internal/config -update (-want +got):\n%s", name, diff)
	}
}

func yamlBlocks(t *testing.T, page string) []string {
	t.Helper()
	var blocks []string
	for _, m := range regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readFile(t, page), -1) {
		blocks = append(blocks, m[1])
	}
	return blocks
}

func TestSettingsPageIsCurrent(t *testing.T) {
	var b strings.Builder
	b.WriteString("| Setting | Meaning | Default | Flag of |\n|---|---|---|---|\n")
	for _, s := range Table() {
		meaning := s.Help
		if s.Kind == Text && s.Choices != nil {
			meaning += ": `" + strings.Join(s.Choices, "`, `") + "`"
		}
		if s.Repeats() {
			meaning += " (list)"
		}
		def := s.Unset
		if s.Default != "" {
			def = "`" + s.Default + "`"
		}
		var commands []string
		for i, name := range []string{"tighten", "explain", "lint", "check", "digest", "init"} {
			if s.Flag&(1<<i) != 0 {
				commands = append(commands, name)
			}
		}
		switch {
		case s.InputOnly:
			commands = []string{"none; Action input only"}
		case s.Flag == 0:
			commands = []string{"none; for the Action"}
		}
		fmt.Fprintf(&b, "| `%s` | %s | %s | %s |\n", s.Name, meaning, def, strings.Join(commands, ", "))
	}
	table := regexp.MustCompile(`\| Setting \|.*\n(\|.*\n)*`)
	page := readFile(t, settingsPage)
	if !table.MatchString(page) {
		t.Fatal("the page has no table of settings")
	}
	keepCurrent(t, settingsPage, table.ReplaceAllLiteralString(page, b.String()))
}

func TestActionInputsAreTheTable(t *testing.T) {
	type input struct{ Description, Default string }
	var action struct{ Inputs map[string]input }
	if err := yaml.Unmarshal([]byte(readFile(t, "../../action.yml")), &action); err != nil {
		t.Fatal(err)
	}
	want := map[string]input{}
	for _, s := range Table() {
		in := input{Description: s.Help}
		// The runner passes a default as if it were given, and it would replace the value in cinch.yaml.
		if s.InputOnly {
			in.Default = s.Default
		}
		if s.Name == "token" {
			in.Default = "${{ github.token }}"
		}
		want[s.Name] = in
	}
	if diff := cmp.Diff(want, action.Inputs); diff != "" {
		t.Errorf("action.yml is out of step with the table (-want +got):\n%s", diff)
	}
}
