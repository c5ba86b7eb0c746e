package report_test

import (
	"encoding/json"
	"io"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func tightenReport(t *testing.T, outcome *workspace.Tightening, o report.Options) string {
	t.Helper()
	return rendered(t, func(w io.Writer) error { return report.Tighten(w, outcome, o) })
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%s", part, text)
		}
	}
}

func TestCountsWithoutEntitiesAreNull(t *testing.T) {
	outcome := newFixture(t, "", "").tightening()
	outcome.Total, outcome.Changes[0].Removed = tighten.Removal{Exact: true}, tighten.Removal{Exact: true}
	outcome.Rules[0].Grants, outcome.Rules[0].Used = 0, 0
	var got struct {
		Changes []struct {
			Used    *int64
			Removed struct{ Grants, Of, Principals, Resources *int64 }
		}
		Rules []struct{ Grants, Used *int64 }
	}
	if err := json.Unmarshal([]byte(tightenReport(t, outcome, report.Options{Format: report.FormatJSON})), &got); err != nil {
		t.Fatal(err)
	}
	change, rule := got.Changes[0], got.Rules[0]
	removed := change.Removed
	for i, n := range []*int64{change.Used, removed.Grants, removed.Of, removed.Principals, removed.Resources, rule.Grants, rule.Used} {
		if n != nil {
			t.Errorf("count %d is %d, want null", i, *n)
		}
	}
	if used := got.Rules[1].Used; used == nil || *used != 0 {
		t.Error("an unused rule whose grants were counted must have used 0")
	}
	outcome.Changes, outcome.Suggestions = nil, nil
	wantParts(t, tightenReport(t, outcome, report.Options{}), "no grant is known")
}

func TestChangesFromUndatedLogsCarryAWarning(t *testing.T) {
	outcome := newFixture(t, "", "").tightening()
	outcome.Log.Summary.Days = nil
	for _, format := range []report.Options{{}, {Format: report.FormatMarkdown}} {
		wantParts(t, tightenReport(t, outcome, format), "No dates", "min-history")
	}
}

func TestNoReportCallsKeptWhatAnotherChangeRemoves(t *testing.T) {
	outcome := newFixture(t, "", "").tightening()
	second := outcome.Changes[0]
	second.ID, second.Removed.Grants = "77aa001", 100
	outcome.Changes = append(outcome.Changes, second)
	explained := func(o report.Options) string {
		return rendered(t, func(w io.Writer) error { return report.Explain(w, outcome, second.ID, o) })
	}
	wantParts(t, explained(report.Options{}), " 57  unused but kept", " 100  removed (4%)", "1,917  removed by 3f9a1c2 (84%)")
	const legend = "200 used, 57 unused but kept, 100 removed, 1,917 removed by `3f9a1c2`"
	wantParts(t, explained(report.Options{Format: report.FormatMarkdown}), legend)
	wantParts(t, report.ChangeComment(outcome, second, report.Options{}), legend)
	body := strings.ReplaceAll(report.PullRequestBody(outcome, nil, nil, report.Options{}), "&#8288;", "")
	wantParts(t, body, "🟦⬜🟥🟥🟥🟥🟥🟧<br>", "🟦⬜🟥🟧🟧🟧🟧🟧<br>", "🟧 removed by the rule's other changes")

	// A condition on the context limits the 200 used grants too.
	outcome.Changes[1].Removed.Grants, outcome.Changes[1].Removed.ByContext = 357, true
	wantParts(t, explained(report.Options{}), " 157  unused and limited", "1,917  removed by 3f9a1c2")
}

func TestRuleIsShownWithoutPreambleOrMargin(t *testing.T) {
	for _, text := range []string{
		"@id(\"a\")\r\n// why\r\n@advice(\"x;y\")\r\npermit (\r\n  principal, action, resource\r\n);",
		"\t@id( \"a\" ) @reviewed\n\tpermit (\n\t  principal, action, resource\n\t)\n\t;",
		"    permit (\n      principal, action, resource\n    );",
	} {
		set, err := policy.Parse([]policy.Source{{Path: "p.cedar", Data: []byte(text)}}, nil)
		if err != nil {
			t.Fatal(err)
		}
		outcome := newFixture(t, "", "").tightening()
		outcome.Changes[0].Rule = set.Rules[0]
		wantParts(t, tightenReport(t, outcome, report.Options{}), "confidence\n      permit (\n        principal, action, resource\n      )\n    + when")
	}
}
