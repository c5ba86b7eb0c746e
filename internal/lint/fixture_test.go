package lint

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// A fixture is an archive with a folder for each case; files outside the folders belong to every case.
// An expectation ends the offending line:
//
//	// want [CHECK] SEVERITY `the flagged text, or its first line` part of the message
//
// A finding about a whole file is expected on its first line, with no text. The check is the archive's
// name unless it is given. NAME.fixed is NAME after every fix of the check, safe or not, and <U+XXXX> is that character.
var (
	expectation = regexp.MustCompile("^(?:([a-z]+-[a-z-]+) )?(note|warning|error) `([^`]*)` ?(.*)$")
	codePoint   = regexp.MustCompile(`<U\+([0-9A-F]{4,5})>`)
)

type want struct {
	file                           string
	line                           int
	check, severity, text, message string
}

func TestEveryCheckHasFixtures(t *testing.T) {
	for _, check := range checks {
		if data, err := os.ReadFile(filepath.Join("testdata", check.Name+".txtar")); err != nil || !strings.Contains(string(data), "// want ") {
			t.Errorf("%s has no fixture that expects a finding", check.Name)
		}
	}
}

func TestFixtures(t *testing.T) {
	for _, name := range testenv.Must(filepath.Glob("testdata/*.txtar")) {
		check := strings.TrimSuffix(filepath.Base(name), ".txtar")
		cases := map[string]map[string]string{}
		for _, file := range testenv.Must(txtar.ParseFile(name)).Files {
			folder, base := path.Split(file.Name)
			if cases[folder] == nil {
				cases[folder] = map[string]string{}
			}
			cases[folder][base] = codePoint.ReplaceAllStringFunc(string(file.Data), func(s string) string {
				return string(rune(testenv.Must(strconv.ParseInt(s[3:len(s)-1], 16, 32))))
			})
		}
		for folder, own := range cases {
			if folder != "" || len(cases) == 1 {
				files := map[string]string{}
				maps.Copy(files, cases[""])
				maps.Copy(files, own)
				t.Run(check+"/"+folder, func(t *testing.T) { runFixture(t, check, files) })
			}
		}
	}
}

func runFixture(t *testing.T, check string, files map[string]string) {
	var wants []want
	stripped := map[string][]byte{}
	for name, text := range files {
		lines := strings.Split(text, "\n")
		for i, line := range lines {
			parts := strings.Split(line, " // want ")
			lines[i] = parts[0]
			for _, part := range parts[1:] {
				m := expectation.FindStringSubmatch(part)
				if m == nil {
					t.Fatalf("%s:%d: malformed expectation", name, i+1)
				}
				wants = append(wants, want{name, i + 1, cmp.Or(m[1], check), m[2], m[3], m[4]})
			}
		}
		stripped[name] = []byte(strings.Join(lines, "\n"))
	}
	checked := map[string]bool{check: true}
	for _, w := range wants {
		checked[w.check] = true
	}
	edits := map[string][]diag.Edit{}
	for _, f := range lintFiles(t, stripped).Findings {
		if !checked[f.Check] {
			continue
		}
		got := want{f.File, max(f.Line, 1), f.Check, f.Severity.String(), flagged(stripped[f.File], f), f.Message}
		if i := slices.IndexFunc(wants, got.meets); i >= 0 {
			wants = slices.Delete(wants, i, i+1)
		} else {
			t.Errorf("unexpected: %s", got)
		}
		if strings.ContainsFunc(f.Message, policy.Hidden) || strings.Contains(f.Message+f.Redacted, examplePlace) {
			t.Errorf("malformed message: %q", f.Message)
		}
		if f.Fix != nil {
			edits[f.File] = append(edits[f.File], f.Fix.Edits...)
		}
	}
	for _, w := range wants {
		t.Errorf("missing: %s", w)
	}
	for name, fixed := range files {
		if name, ok := strings.CutSuffix(name, ".fixed"); ok {
			if got := policy.NewText(name, stripped[name]).Apply(edits[name]).Text; string(got) != fixed {
				t.Errorf("%s after its fixes:\n%s", name, got)
			}
		}
	}
}

func (w want) meets(expected want) bool {
	found := strings.Contains(w.message, expected.message)
	w.message = expected.message
	return found && w == expected
}

func (w want) String() string {
	return fmt.Sprintf("%s:%d: %s %s `%s` %s", w.file, w.line, w.check, w.severity, w.text, w.message)
}

func flagged(text []byte, f diag.Finding) string {
	if f.Line == 0 {
		return ""
	}
	line := []rune(strings.Split(string(text), "\n")[f.Line-1])
	if f.EndLine == f.Line {
		line = line[:f.EndColumn-1]
	}
	return string(line[f.Column-1:])
}
