package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
)

func TestPreCommitHookLintsWithoutRemoteInputs(t *testing.T) {
	text, err := os.ReadFile("../../.pre-commit-hooks.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var hooks []struct {
		Entry, Files string
		Args         []string
	}
	if err := yaml.Unmarshal(text, &hooks); err != nil || len(hooks) != 1 {
		t.Fatalf("%d hooks: %v", len(hooks), err)
	}
	hook := hooks[0]
	for name, want := range map[string]bool{
		"a/p.cedar": true, "app.cedarschema": true, "a/app.cedarschema.json": true, "links.json": true, "a/cinch.yaml": true,
		"package.json": false, "cedar.go": false,
	} {
		if regexp.MustCompile(hook.Files).MatchString(name) != want {
			t.Errorf("runs for %s: want %t", name, want)
		}
	}

	dir := t.TempDir()
	for name, text := range map[string]string{
		"cinch.yaml": "version: 1\nlogs: [http://127.0.0.1:1/log]\nentities: [http://127.0.0.1:1/entities]\n",
		"p.cedar":    "permit (principal, action, resource) when { 1 in [1] };\n",
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	// TestMain has put cinch on the PATH.
	words := append(strings.Fields(hook.Entry), hook.Args...)
	cmd := exec.CommandContext(t.Context(), words[0], words[1:]...)
	cmd.Dir = dir
	if out, err := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 1 || !bytes.Contains(out, []byte("[type-error]")) {
		t.Errorf("%v\n%s", err, out)
	}
}
