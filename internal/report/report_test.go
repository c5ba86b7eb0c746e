package report_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/aymanbagabas/go-udiff"
	"github.com/rogpeppe/go-internal/txtar"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"pgregory.net/rapid"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/safetext/safetexttest"
	"github.com/cedar-cinch/cinch/internal/testenv"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

var update = flag.Bool("update", false, "rewrite the golden files")

func TestGolden(t *testing.T) {
	reports := newFixture(t, "", "").reports(t, report.Options{})
	archives := map[string]*txtar.Archive{"text": {}, "json": {}, "markdown": {}, "github": {}}
	for _, name := range slices.Sorted(maps.Keys(reports)) {
		if archive := archives[path.Ext(name)[1:]]; archive != nil {
			archive.Files = append(archive.Files, txtar.File{Name: name, Data: []byte(reports[name])})
		}
	}
	for format, archive := range archives {
		file, got := "testdata/"+format+".txtar", txtar.Format(archive)
		if *update {
			if err := os.WriteFile(file, got, 0o644); err != nil {
				t.Fatal(err)
			}
		}
		want, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if diff := udiff.Unified(file, "now", string(want), string(got)); diff != "" {
			t.Errorf("if this is meant, run with -update:\n%s", diff)
		}
	}
}

func TestRedactLeavesNothingPrivate(t *testing.T) {
	f := newFixture(t, "", "SECRET")
	open := f.reports(t, report.Options{})
	for name, text := range f.reports(t, report.Options{Redact: true}) {
		if strings.Contains(text, "SECRET") {
			t.Errorf("%s leaks:\n%s", name, text)
		}
		neverPrivate := strings.HasPrefix(name, "digest") || name == "commit.text" || name == "inline-fix.markdown"
		if strings.Contains(open[name], "SECRET") == neverPrivate {
			t.Errorf("%s is not as expected without redact:\n%s", name, open[name])
		}
	}
}

func TestHostileTextStaysText(t *testing.T) {
	harmless := newFixture(t, "", "").reports(t, report.Options{})
	// Backticks in a sentence mark code, and a fix with hidden text is shown as a diff.
	allowed := regexp.MustCompile(`</?code[^>]*>`)
	structure := func(t rapid.TB, markdown string) string {
		return allowed.ReplaceAllString(safetexttest.Render(t, markdown).Tags, "")
	}
	structures := map[string]string{}
	for name, text := range harmless {
		structures[name] = structure(t, text)
	}
	rapid.Check(t, func(t *rapid.T) {
		s := safetexttest.Hostile().Draw(t, "s")
		for name, text := range newFixture(t, s, s).reports(t, report.Options{}) {
			ok := !safetexttest.ActsOnTerminal(text) && len(safetexttest.Commands(text)) == len(safetexttest.Commands(harmless[name]))
			switch path.Ext(name) {
			case ".markdown":
				ok = ok && structure(t, text) == structures[name] && safetexttest.Render(t, text).Live == nil && !strings.Contains(text, "<!--")
			case ".json", ".sarif":
				ok = ok && json.Valid([]byte(text))
			case ".github":
				ok = ok && !strings.Contains(text, "##[")
			case ".text":
				ok = ok && strings.Count(text, "\n") == strings.Count(harmless[name], "\n")
			}
			if !ok {
				t.Fatalf("%s:\n%s", name, text)
			}
		}
	})
}

func TestJSONKeepsHiddenCharacters(t *testing.T) {
	const name = "\u202e\u009b\U000e0041##[x"
	var got struct{ Changes []struct{ Rule string } }
	if err := json.Unmarshal([]byte(newFixture(t, name, "").reports(t, report.Options{})["tighten.json"]), &got); err != nil {
		t.Fatal(err)
	}
	if got.Changes[0].Rule != "read"+name {
		t.Errorf("got %q", got.Changes[0].Rule)
	}
}

func TestUnknownIsNullAndListsAreNot(t *testing.T) {
	o := report.Options{Format: report.FormatJSON}
	undated := &accesslog.Log{Summary: accesslog.Summary{Allowed: 1}}
	for _, c := range []struct {
		render func(io.Writer) error
		nulls  string
	}{
		{
			func(w io.Writer) error {
				return report.Tighten(w, &workspace.Tightening{Result: &tighten.Result{}, Log: undated}, o)
			},
			"from to days longest_gap grants of principals resources",
		},
		{func(w io.Writer) error { return report.Lint(w, &workspace.Linting{Result: &lint.Result{}}, o) }, "log"},
		{
			func(w io.Writer) error { return report.Check(w, &workspace.Checking{Result: &compare.Result{}}, o) },
			"log gained lost broken unblocked kept_requests_lost kept_grants_lost",
		},
	} {
		var nulls []string
		for _, match := range regexp.MustCompile(`"(\w+)": null`).FindAllStringSubmatch(rendered(t, c.render), -1) {
			nulls = append(nulls, match[1])
		}
		if got := strings.Join(nulls, " "); got != c.nulls {
			t.Errorf("null are %q, want %q", got, c.nulls)
		}
	}
}

func TestBudgetKeepsMarkdownWhole(t *testing.T) {
	f := newFixture(t, "猫", "猫")
	whole := f.reports(t, report.Options{})
	for budget := 1; budget < len(whole["pull-request.markdown"])+200; budget += 131 {
		for name, text := range f.reports(t, report.Options{Budget: budget, RunURL: "https://example.com/run"}) {
			switch {
			case path.Ext(name) != ".markdown":
			case len(text) > budget:
				t.Fatalf("%s takes %d of %d bytes", name, len(text), budget)
			case strings.Count(text, "```")%2 != 0 || strings.Count(text, "<details") != strings.Count(text, "</details>"):
				t.Fatalf("%s leaves something open:\n%s", name, text)
			case len(whole[name]) <= budget && text != whole[name]:
				t.Fatalf("%s was cut though it fits in %d bytes", name, budget)
			case len(whole[name]) > budget && budget > 300 && !strings.Contains(text, "Left out for length"):
				t.Fatalf("%s does not say that it was cut:\n%s", name, text)
			}
		}
	}
}

func TestManyChangesDoNotCrowdOutTheRest(t *testing.T) {
	const changes, budget = 1000, 30_000
	outcome := newFixture(t, "", "").tightening()
	outcome.Changes = slices.Repeat(outcome.Changes, changes)
	body := report.PullRequestBody(outcome, nil, nil, report.Options{Budget: budget, RunURL: "https://example.com/run"})
	rows := strings.Count(body, " | <b>read</b>")
	if len(body) > budget || rows < 50 {
		t.Errorf("%d rows in %d bytes", rows, len(body))
	}
	for _, want := range []string{
		"Silent group", "near miss", "/cinch reject ID… [reason]", "longest gap", "[full report](https://example.com/run)",
		fmt.Sprintf("**Left out for length:** %d changes", changes-rows),
	} {
		if !strings.Contains(body, want) {
			t.Errorf("the body lacks %q", want)
		}
	}
}

func TestColourAndWrappingChangeNoWords(t *testing.T) {
	f := newFixture(t, "", "")
	plain := f.reports(t, report.Options{})
	for name, text := range f.reports(t, report.Options{Color: true, Width: 60}) {
		bare := regexp.MustCompile("\x1b\\[\\d+m").ReplaceAllString(text, "")
		switch onTerminal := path.Ext(name) == ".text" && name != "commit.text"; {
		case !onTerminal && text != plain[name]:
			t.Errorf("%s depends on the terminal", name)
		case onTerminal && (bare == text || !slices.Equal(strings.Fields(bare), strings.Fields(plain[name]))):
			t.Errorf("%s has no colour, or other words:\n%s", name, text)
		}
	}
}

func TestSARIFPassesItsSchema(t *testing.T) {
	file := os.Getenv("CINCH_SARIF_SCHEMA")
	testenv.Require(t, file != "", "SARIF's JSON schema (.ci/tools/sarif-schema.sh)")
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(file)
	if err != nil {
		t.Fatal(err)
	}
	validate := func(text string) error {
		document, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
		if err != nil {
			t.Fatal(err)
		}
		return schema.Validate(document)
	}
	reports := newFixture(t, " é#%: [1]", "").reports(t, report.Options{Version: "1.0.0"})
	empty := rendered(t, func(w io.Writer) error {
		return report.Lint(w, &workspace.Linting{Result: &lint.Result{}}, report.Options{Format: report.FormatSARIF})
	})
	for _, text := range []string{reports["lint.sarif"], reports["check.sarif"], empty} {
		if err := validate(text); err != nil {
			t.Errorf("%v\n%s", err, text)
		}
	}
	if validate(strings.ReplaceAll(reports["lint.sarif"], `"warning"`, `"notice"`)) == nil {
		t.Error("the schema accepts a level that SARIF lacks")
	}
}

func TestExplainNamesTheChoices(t *testing.T) {
	for id, want := range map[string]string{
		"3f":      `several ids start with "3f"; choose from 3f9a1c2 (read) and 3f00aa1 (sign)`,
		"1234567": `no change or suggestion has the id "1234567"; choose from 3f9a1c2 (read) and 3f00aa1 (sign)`,
	} {
		if err := report.Explain(io.Discard, newFixture(t, "", "").tightening(), id, report.Options{}); err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDocsNameEveryJSONField(t *testing.T) {
	page, err := os.ReadFile("../../docs/reports.md")
	if err != nil {
		t.Fatal(err)
	}
	_, reference, _ := strings.Cut(string(page), "\n## JSON\n")
	documented := regexp.MustCompile(`\w+`).FindAllString(strings.Join(regexp.MustCompile("`[^`]+`").FindAllString(reference, -1), ""), -1)
	// These are keys of the fixture's maps.
	documented = append(documented, "cinch")
	for name, text := range newFixture(t, "", "").reports(t, report.Options{}) {
		for _, field := range regexp.MustCompile(`(?m)^ +"(\w+)":`).FindAllStringSubmatch(text, -1) {
			if path.Ext(name) == ".json" && !slices.Contains(documented, field[1]) {
				t.Errorf("docs/reports.md lacks %s of %s", field[1], name)
			}
		}
	}
}
