package candidate

import (
	"slices"
	"testing"
)

func TestOnlyLabelsArePlain(t *testing.T) {
	for text, want := range map[string]bool{
		"finance": true, "eu-west-1": true, "tier 2": true, "Zürich": true,
		"ana@example.com": false, "3f2b8c1e-9d4a-4f6b-8a7c-1e2d3c4b5a69": false, "+41 44 668 18 00": false,
		"budget-2026": false, "Q3": false, "close-september": false, "v7.3": false, "zero\u200bwidth": false,
	} {
		if plain(text) != want {
			t.Errorf("plain(%q) is %v", text, !want)
		}
	}
}

func TestWordsSplitsNamesAsPeopleWriteThem(t *testing.T) {
	for _, name := range []string{"signedBy", "signed_by", "Signed-By", "SIGNED BY"} {
		if got := Words(name); !slices.Equal(got, []string{"signed", "by"}) {
			t.Errorf("Words(%q) is %q", name, got)
		}
	}
}
