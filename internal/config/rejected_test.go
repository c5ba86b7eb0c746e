package config

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func TestWithRejected(t *testing.T) {
	a, b := Rejection{ID: "aaaaaa1"}, Rejection{ID: "0123456", By: "kim"}
	full := Rejection{ID: "3f9a1c2", Rule: "read-docs", Condition: `principal in Team::"it's"`, By: "kim", On: "2026-03-01", Reason: "audit: yearly"}
	for _, c := range []struct {
		name, before string
		rejected     []Rejection
		want         string
	}{
		{"no file", "", []Rejection{full}, `version: 1

rejected:
  - id: "3f9a1c2"
    rule: read-docs
    condition: 'principal in Team::"it''s"'
    by: kim
    on: "2026-03-01"
    reason: "audit: yearly"
`},
		{"nothing to do", "version: 1\nrejected: [aaaaaa1]  # keep\n", []Rejection{a}, "version: 1\nrejected: [aaaaaa1]  # keep\n"},
		{"the file's style", "# ours\r\nversion: 1\r\nlogs:\r\n- a.jsonl  # daily", []Rejection{a},
			"# ours\r\nversion: 1\r\nlogs:\r\n- a.jsonl  # daily\r\n\r\nrejected:\r\n- id: aaaaaa1\r\n"},
		{"byte order mark", "\ufeffversion: 1\n", []Rejection{a}, "\ufeffversion: 1\n\nrejected:\n  - id: aaaaaa1\n"},
		{"document markers", "---\nversion: 1\n...\n", []Rejection{a}, "---\nversion: 1\n\nrejected:\n  - id: aaaaaa1\n...\n"},
		{"list in the middle", "version: 1\nrejected:\n    # old\n    - aaaaaa1 # why\n\n# depth\ndepth: 2\n", []Rejection{a, b},
			"version: 1\nrejected:\n    # old\n    - aaaaaa1 # why\n    - id: \"0123456\"\n      by: kim\n\n# depth\ndepth: 2\n"},
		{"one goes", "version: 1\nrejected:\n  - id: 0123456\n    by: kim\n  # next\n  - aaaaaa1\ndepth: 2\n", []Rejection{a},
			"version: 1\nrejected:\n  # next\n  - aaaaaa1\ndepth: 2\n"},
		{"the last goes", "version: 1\nrejected:\n  - id: 0123456\n    reason: |\n      - one\n      - two\n", nil, "version: 1\nrejected:\n"},
		{"empty key", "version: 1\nrejected: # none yet\ndepth: 2\n", []Rejection{a}, "version: 1\nrejected: # none yet\n  - id: aaaaaa1\ndepth: 2\n"},
		{"brackets", "version: 1\nrejected: [\n  aaaaaa1,\n]\ndepth: 2\n", []Rejection{a, b},
			"version: 1\nrejected:\n  - id: aaaaaa1\n  - id: \"0123456\"\n    by: kim\ndepth: 2\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			var data []byte
			if c.before != "" {
				data = []byte(c.before)
			}
			got, err := WithRejected(FileName, data, c.rejected)
			if diff := cmp.Diff(c.want, string(got)); diff != "" || err != nil {
				t.Errorf("error %v\n%s", err, diff)
			}
		})
	}
}

func TestWithRejectedRefusesWhatItWouldDamage(t *testing.T) {
	_, err := WithRejected(FileName, []byte(`{"version": 1, "rejected": [], "depth": 2}`), []Rejection{{ID: "aaaaaa1"}})
	if err == nil || !strings.Contains(err.Error(), "one key on each line") {
		t.Errorf("got %v", err)
	}
}

func TestAnyReasonSurvivesAndItsEntryComesOutAgain(t *testing.T) {
	const original = "version: 1\nrejected:\n  - aaaaaa1\n# end\nlogs: a.jsonl\n"
	pieces := rapid.SampledFrom([]string{
		"a", " ", "\n", "\r", "\t", "#", ": ", "- ", `"`, "'", `\`, "null", "~", "*", "&", "!", "|", "%", "{", "[", "\u202e", "\x00", "\u0085", "é", "😀", "\U000e0041", "---", "logs: x",
	})
	rapid.Check(t, func(t *rapid.T) {
		reason := strings.Join(rapid.SliceOfN(pieces, 1, 6).Draw(t, "reason"), "")
		want := []Rejection{{ID: "aaaaaa1"}, {ID: "12e4567", Condition: reason, Reason: reason}}
		edited, err := WithRejected(FileName, []byte(original), want)
		if err != nil {
			t.Fatal(err)
		}
		layer, err := Parse(FileName, edited)
		if diff := cmp.Diff(want, layer.rejected); diff != "" || err != nil {
			t.Fatalf("error %v\n%s", err, diff)
		}
		if restored, err := WithRejected(FileName, edited, want[:1]); string(restored) != original || err != nil {
			t.Fatalf("error %v, restored:\n%s", err, restored)
		}
	})
}
