package report_test

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/testenv"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func TestDiffApplies(t *testing.T) {
	const rule = "permit (principal, action, resource);"
	plain := rule + "\n" + strings.Repeat("// filler\n", 9) + rule + "\n" + rule + "\n"
	files := []struct{ name, text string }{
		{"plain.cedar", plain},
		{"crlf.cedar", strings.ReplaceAll(plain, "\n", "\r\n")},
		{"mixed.cedar", strings.Replace(plain, "\n", "\r\n", 3)},
		{"bom.cedar", "\ufeff" + plain},
		{"no-last-line-end.cedar", rule},
		{"utf16.cedar", "\xff\xfe" + strings.Join(strings.Split(plain, ""), "\x00") + "\x00"},
		{"a folder/with spaces é.cedar", plain},
		{`"quoted".cedar`, plain},
	}
	for tool, args := range map[string][]string{"git": {"apply"}, "patch": {"-p1", "--binary"}} {
		t.Run(tool, func(t *testing.T) {
			_, err := exec.LookPath(tool)
			testenv.Require(t, err == nil, tool)
			dir := t.TempDir()
			var rewrites []policy.Rewrite
			for _, f := range files {
				rewrites = append(rewrites, tightened(t, filepath.Join(dir, f.name), f.text))
			}
			diff := rendered(t, func(w io.Writer) error {
				return report.Tighten(w, &workspace.Tightening{Result: &tighten.Result{Files: rewrites}}, report.Options{Format: report.FormatDiff, Dir: dir})
			})
			apply := exec.CommandContext(t.Context(), tool, args...)
			apply.Dir, apply.Stdin = dir, strings.NewReader(diff)
			if out, err := apply.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s\n%q", err, out, diff)
			}
			for _, r := range rewrites {
				if got, err := os.ReadFile(r.File.Path); err != nil || !bytes.Equal(got, r.Data) {
					t.Errorf("%s is %q (%v), want %q", r.File.Path, got, err, r.Data)
				}
			}
		})
	}
}

// tightened writes a policy file and returns it with a clause added to each rule.
func tightened(t *testing.T, path, text string) policy.Rewrite {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	set, err := policy.Parse([]policy.Source{{Path: filepath.ToSlash(path), Data: []byte(text)}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	var additions []policy.Addition
	for _, r := range set.Rules {
		additions = append(additions, policy.Addition{Rule: r, ID: "3f9a1c2", Comment: "why", Condition: "principal.active"})
	}
	return policy.Append(additions)[0]
}
