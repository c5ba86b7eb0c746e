package config

import (
	"errors"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/cedar-cinch/cinch/internal/diag"
)

const fullFile = `# Billing
version: 1
policies: [policies, ../shared/*.cedar]
schema: /etc/app/schema.json
links: none
logs:
  - artifact://log-*
  - 'logs\old' # saved on Windows
log-filter:
  store.id: 0123
since: 2026-03-01
min-history: 2w
tolerance: 2.5%
max-unverified: 0.1
ignore-attributes: name, email
checks:
  unused-permit: off
  access-gained: error
redact: true
rejected:
  - id: 0123456
    reason: |
      Auditors need it.
  - 12e4567
`

func resolveFile(data []byte, overrides ...Layer) (*Settings, error) {
	file, err := Parse("billing/cinch.yaml", data)
	if err != nil {
		return nil, err
	}
	return Resolve(append([]Layer{file}, overrides...)...)
}

var ignoreOrigins = cmpopts.IgnoreFields(Settings{}, "Origins")

func TestFileHoweverItIsSaved(t *testing.T) {
	want, err := Resolve()
	if err != nil {
		t.Fatal(err)
	}
	want.Policies, want.Schema, want.Links = []string{"billing/policies", "shared/*.cedar"}, "/etc/app/schema.json", None
	want.Logs, want.LogFilter = []string{"artifact://log-*", "billing/logs/old"}, []string{"store.id=0123"}
	want.Since.Date, want.MinHistory = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), 14*day
	want.Tolerance, want.MaxUnverified, want.IgnoreAttributes = 0.025, 0.1, []string{"name", "email"}
	want.Checks = map[string]diag.Severity{"unused-permit": diag.SeverityOff, "access-gained": diag.SeverityError}
	want.Redact = new(true)
	want.Rejected = []Rejection{{ID: "0123456", Reason: "Auditors need it."}, {ID: "12e4567"}}

	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(fullFile)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for name, text := range map[string]string{
		"plain":            fullFile,
		"byte order mark":  "\ufeff" + fullFile,
		"UTF-16":           string(wide),
		"CRLF":             strings.ReplaceAll(fullFile, "\n", "\r\n"),
		"CR":               strings.ReplaceAll(fullFile, "\n", "\r"),
		"document markers": "---\n" + fullFile + "...\n",
		"no-break spaces":  strings.NewReplacer(": ", ":\u00a0", "  ", "\u00a0\u00a0").Replace(fullFile),
		"month by name":    strings.Replace(fullFile, "2026-03-01", "1 Mar 2026", 1),
		"blank lines":      strings.ReplaceAll(fullFile, "\n", "  \n\n"),
		"no last line end": strings.TrimSpace(fullFile),
		"empty values":     fullFile + "keep:\nentities: []\ndepth: ~\n",
		"anchors":          strings.Replace(fullFile, "links: none", "links: &a !!str none", 1),
	} {
		got, err := resolveFile([]byte(text))
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if diff := cmp.Diff(want, got, ignoreOrigins); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestBadFile(t *testing.T) {
	const v = "version: 1\n"
	for text, want := range map[string]string{
		"":                             ":1: the version is missing",
		"version: 2":                   `:1:10: this cinch reads version 1, not "2"`,
		"- a":                          ":1:1: expected settings",
		v + "polices: a":               `:2:1: unknown key "polices"; did you mean "policies"?`,
		v + "min_history: 1d":          `did you mean "min-history"?`,
		v + "colour: red":              "docs/settings.md lists the keys",
		v + "token: a":                 ":2:1: token cannot be set in this file",
		v + "logs: a\nlogs: b":         ":3:1: invalid YAML",
		v + "logs:\n\t- a":             "indent with spaces",
		v + "policies: *.cedar":        "put it in quotes",
		v + "schema: [a, b]":           ":2:9: expected a single value",
		v + "schema: ''":               "the path is empty",
		v + "logs: [a, none]":          "none cannot stand beside",
		v + "tolerance: 5":             `:2:1: tolerance: "5" is not a share`,
		v + "tolerance: .nan":          "is not a share",
		v + "since: 3m":                "is not an age in days or weeks",
		v + "since: 01/02/2026":        "a date such as 2026-03-01",
		v + "min-history: 14":          "is not a duration",
		v + "depth: 2.5":               "is not a whole number from 1 to 8",
		v + "checks: {a: fatal}":       "off, note, warning or error",
		v + "rejected: abc1234":        "rejected is not a list",
		v + "rejected: [{resaon: a}]":  `did you mean "reason"?`,
		v + "rejected: [{rule: a}]":    "names no change",
		v + "---\n" + v:                "second YAML document",
		v + "logs: '-'\nentities: '-'": "standard input",

		v + "logs: " + strings.Repeat("[", 100_000): "nesting is deeper than the limit",
		v + strings.Repeat("# padding\n", 200_000):  "larger than the limit",
	} {
		_, err := resolveFile([]byte(text))
		if _, ok := errors.AsType[*diag.Error](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestOverridesReplaceTheFile(t *testing.T) {
	var flags Layer
	flags.SetFlag("logs", "a,b.jsonl", "-")
	inputs := Inputs(func(name string) string {
		return map[string]string{"working-directory": "app", "policies": "x\r\n\n y \n", "labels": "a, b\nc", "redact": "False"}[name]
	})
	s, err := resolveFile([]byte(fullFile), flags, inputs)
	if err != nil {
		t.Fatal(err)
	}
	want := [][]string{{"a,b.jsonl", "-"}, {"app/x", "app/y"}, {"a", "b", "c"}, {"name", "email"}}
	if diff := cmp.Diff(want, [][]string{s.Logs, s.Policies, s.Labels, s.IgnoreAttributes}); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
	if s.Redacts(true) {
		t.Error("the input did not switch redact off")
	}
}

func TestAnAgeGivesOneCutoffAllDay(t *testing.T) {
	want := time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)
	for _, hour := range []int{0, 23} {
		if got := (Since{Ago: 30 * day}).Cutoff(time.Date(2026, 3, 31, hour, 59, 0, 0, time.UTC)); !got.Equal(want) {
			t.Errorf("at %d:59 the cut-off is %v, want %v", hour, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(fullFile)
	f.Add("version: 1\nlogs: &a [*a]\nkeep: *a\n? x\n: !!map {<<: *a}\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := resolveFile([]byte(text)); err != nil {
			if _, ok := errors.AsType[*diag.Error](err); !ok {
				t.Errorf("%v is no diagnostic", err)
			}
		}
	})
}
