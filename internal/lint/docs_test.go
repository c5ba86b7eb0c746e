package lint

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

var update = flag.Bool("update", false, "rewrite the table of checks in docs/lint.md")

var (
	fencedBlock = regexp.MustCompile("(?s)```([a-z ]+)\n(.*?)```")
	blockFiles  = map[string]string{
		"cedar": "p.cedar", "cedarschema": "schema.cedarschema", "json entities": "entities.json", "json links": "links.json", "jsonl log": "log.jsonl",
	}
)

// example returns the files in one section of a page.
func example(page, heading string) map[string][]byte {
	_, section, _ := strings.Cut(page, "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	files := map[string][]byte{}
	for _, block := range fencedBlock.FindAllStringSubmatch(section, -1) {
		files[blockFiles[block[1]]] = []byte(block[2])
	}
	return files
}

func TestPages(t *testing.T) {
	if pages := testenv.Must(filepath.Glob("../../docs/checks/*.md")); len(pages) != len(checks) {
		t.Errorf("%d pages for %d checks", len(pages), len(checks))
	}
	for _, check := range Checks() {
		t.Run(check.Name, func(t *testing.T) {
			head := fmt.Sprintf("# %s\n\n%s.\n\nSeverity: %s. Needs %s.\n", check.Name, check.Summary, check.Severity, inputs(check))
			if !strings.HasPrefix(check.Doc, head) || !strings.Contains(check.Doc, "\n## Why\n") {
				t.Errorf("the page must have a section Why and start with\n%s", head)
			}
			bad, good := example(check.Doc, "Given"), example(check.Doc, "Given")
			maps.Copy(bad, example(check.Doc, "Bad"))
			maps.Copy(good, example(check.Doc, "Good"))
			if len(only(check.Name, lintFiles(t, bad).Findings)) == 0 {
				t.Error("the bad example passes")
			}
			for _, f := range lintFiles(t, good).Findings {
				if f.Check == check.Name || f.Severity == diag.SeverityError {
					t.Errorf("the good example has %s: %s", f.Check, f.Message)
				}
			}
		})
	}
}

func inputs(check Check) string {
	names := map[string]string{"": "only the policies", needsSchema: "a schema"}
	text := cmp.Or(names[check.Needs], check.Needs)
	if check.alsoNeeds != "" {
		text += " and " + cmp.Or(names[check.alsoNeeds], check.alsoNeeds)
	}
	if check.fallback != "" {
		text += " or " + check.fallback
	}
	return text
}

func TestManualsIgnoreCommentsAllWork(t *testing.T) {
	files := example(string(testenv.Must(os.ReadFile("../../docs/lint.md"))), "Silencing a finding")
	if findings := lintFiles(t, files).Findings; len(findings) > 0 {
		t.Errorf("with the comments: %v", findings)
	}
	files["p.cedar"] = bytes.ReplaceAll(files["p.cedar"], []byte("cinch:ignore"), nil)
	if findings := lintFiles(t, files).Findings; len(findings) != 2 {
		t.Errorf("without the comments: %v", findings)
	}
}

func TestListOfChecksIsCurrent(t *testing.T) {
	const path = "../../docs/lint.md"
	table := "| Check | Finds | Severity | Needs |\n|---|---|---|---|\n"
	for _, check := range checks {
		table += fmt.Sprintf("| [%s](checks/%[1]s.md) | %s | %s | %s |\n", check.Name, check.Summary, check.Severity, strings.TrimPrefix(inputs(check), "only the "))
	}
	page := testenv.Must(os.ReadFile(path))
	current := regexp.MustCompile(`(?m)^\| Check \|.*\n(\|.*\n)*`).Find(page)
	switch {
	case string(current) == table:
	case *update:
		if err := os.WriteFile(path, []byte(strings.Replace(string(page), string(current), table, 1)), 0o644); err != nil {
			t.Fatal(err)
		}
	default:
		t.Error("docs/lint.md lists other checks; run go test ./internal/lint -update")
	}
}
