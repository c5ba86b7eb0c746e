package report_test

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/cedar-policy/cedar-go/types"
	"pgregory.net/rapid"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/safetext/safetexttest"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func TestMain(m *testing.M) { safetexttest.RunSeeded(m) }

// A fixture builds outcomes that fill every part of a report.
type fixture struct {
	// public ends all text that comes from a repository, and private all that comes from its logs or entities.
	public, private string
	file            *policy.File
	rules           []*policy.Rule
}

func newFixture(t rapid.TB, public, private string) fixture {
	t.Helper()
	text := `@id("read")
permit (principal, action == Action::"read", resource)
when { resource.title != ` + policy.FormatValue(types.String("draft*"+strings.ToValidUTF8(public, ""))) + ` };

@id("sign")
permit (principal, action == Action::"sign", resource);

@id("purge") permit (principal, action == Action::"purge", resource);

@id("root") @cinch("off") permit (principal in Group::"root", action, resource);
`
	set, err := policy.Parse([]policy.Source{{Path: "policies/main" + public + ".cedar", Data: []byte(text)}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range set.Rules {
		r.Name += public
	}
	return fixture{public, private, set.Files[0], set.Rules}
}

func day(n int) time.Time { return time.Date(2026, time.March, n, 0, 0, 0, 0, time.UTC) }

func (f fixture) example(user, action string) tighten.Example {
	return tighten.Example{
		Principal: types.NewEntityUID("User", types.String(user+f.private)),
		Action:    types.NewEntityUID("Action", types.String(action+f.public)),
		Resource:  types.NewEntityUID("Letter", types.String("l1"+f.private)),
	}
}

func (f fixture) logged(count int64) tighten.Requests {
	once := tighten.LoggedRequest{Example: f.example("bo", "sign"), Count: 1, First: day(9).Add(time.Hour), Last: day(9).Add(time.Hour)}
	once.Context = types.NewRecord(types.RecordMap{"from": types.String("home" + f.private)})
	often := tighten.LoggedRequest{Example: f.example("cy", "sign"), Count: 2, First: day(1), Last: day(3)}
	return tighten.Requests{Count: count, Examples: []tighten.LoggedRequest{once, often}}
}

func (f fixture) log() *accesslog.Log {
	e := f.example("al", "read")
	return &accesslog.Log{
		UIDs:     []types.EntityUID{e.Action, e.Resource, e.Principal},
		Requests: []accesslog.Request{{Principal: 2, Resource: 1, Count: 20}, {Principal: 2, Resource: 1, Allowed: true, Count: 1500}},
		Summary: accesslog.Summary{
			Allowed: 1500, Denied: 20, From: day(1), To: day(9).Add(time.Hour), Files: 2,
			Skipped: map[string]int64{"before since" + f.public: 7}, Formats: map[string]int64{"cinch": 1520},
			Days: []accesslog.Day{{Date: day(1), Allowed: 900, Denied: 20}, {Date: day(3), Allowed: 500}, {Date: day(9), Allowed: 100}},
		},
	}
}

func (f fixture) change() tighten.Change {
	return tighten.Change{
		ID: "3f9a1c2", Rule: f.rules[0], Condition: "principal.desk == resource.desk || resource.open" + f.public, Confidence: tighten.High,
		Removed: tighten.Removal{
			Grants: 1917, Of: 2274, Exact: true, Principals: 12, Resources: 190,
			Examples: []tighten.Example{f.example("al", "read"), f.example("bo", "read")},
			Losers:   []tighten.Loser{{Principal: f.example("al", "").Principal, Grants: 180}, {Principal: f.example("bo", "").Principal, Grants: 9}},
		},
		Used: 200, Passing: 1200, Unverified: 4, Partner: "0b1d2e3", NewlyReads: []string{"resource.desk" + f.public},
		HandedOver: []tighten.Handover{{Rule: f.rules[1], Requests: 5}},
		Evidence:   tighten.Evidence{Bits: 41.26, Price: 5, Sentences: []string{"All 200 pairs in use meet it" + f.public}},
		Rivals:     []tighten.Rival{{Condition: "principal.active" + f.public, Score: 2.5, Lost: "It has less evidence" + f.public}},
	}
}

func (f fixture) tightening() *workspace.Tightening {
	change := f.change()
	suggestion := tighten.Change{
		ID: "3f00aa1", Rule: f.rules[1], Condition: "context.secondFactor" + f.public, Confidence: tighten.Medium,
		Reason: "All but 4 logged requests meet it" + f.public, Failing: f.logged(4), Used: 30, Passing: 290,
		Removed: tighten.Removal{Grants: 900, Of: 900, ByContext: true, Principals: 9, Resources: 100},
	}
	return &workspace.Tightening{
		Log: f.log(), Regressions: f.findings()[2:3],
		Result: &tighten.Result{
			Changes: []tighten.Change{change}, Suggestions: []tighten.Change{suggestion},
			Rules: []tighten.RuleUse{
				{Rule: f.rules[0], Requests: 1204, Grants: 2274, Used: 200, Exact: true},
				{Rule: f.rules[2], Grants: 50, Exact: true},
				{Rule: f.rules[3], Skipped: "it is exempt" + f.public},
			},
			Files:  policy.Append([]policy.Addition{{Rule: f.rules[0], ID: change.ID, Comment: "removes 1,917 grants", Condition: "resource.open"}}),
			Total:  tighten.Removal{Grants: 1917, Of: 3224, Exact: true, Principals: 12, Resources: 190, Examples: change.Removed.Examples, Losers: change.Removed.Losers},
			Replay: tighten.Replay{Allowed: 1493, Unverified: 4}, Stale: f.logged(3),
			Silent: []tighten.Cohort{{Type: "User", Attribute: "wing" + f.public, Value: `"north` + f.private + `"`, Entities: 14}},
			Notes:  []string{"The schema was inferred" + f.public},
		},
	}
}

func (f fixture) findings() []diag.Finding {
	operator := strings.Index(string(f.file.Text), "!=")
	at := f.file.Position(operator)
	return []diag.Finding{
		{Check: "access-lost", Severity: diag.SeverityNote, Message: "a rule is gone" + f.public, Position: diag.Position{File: f.file.Path}},
		{
			Check: "could-be-tighter", Severity: diag.SeverityWarning, Message: "`!=` compares the star itself" + f.public,
			Position: at, EndLine: at.Line, EndColumn: at.Column + 2, Rule: f.rules[0].Name,
			Fix: &diag.Fix{Title: "use like" + f.public, Edits: []diag.Edit{{Span: diag.Span{Start: operator, End: operator + 2}, Text: "like"}}},
		},
		{
			Check: "broken-requests", Severity: diag.SeverityError, Position: f.rules[1].Position, EndLine: 6, EndColumn: 56,
			Message: `User::"al` + f.private + `" is denied`, Redacted: "somebody is denied", Rule: f.rules[1].Name,
		},
	}
}

var skipped = []diag.SkippedCheck{{Check: "one", Needs: "schema"}, {Check: "two", Needs: "schema"}}

func (f fixture) linting() *workspace.Linting {
	return &workspace.Linting{
		Result: &lint.Result{Findings: f.findings(), Skipped: skipped, Files: []*policy.File{f.file}},
		Log:    f.log(), Notes: []string{"There is no schema" + f.public}, FailOn: diag.SeverityError,
	}
}

func (f fixture) checking() *workspace.Checking {
	examples := []tighten.Example{f.example("al", "read")}
	access := func(grants int64, cause compare.Cause) *compare.Access {
		shape := schema.Shape{Principal: "User", Action: examples[0].Action, Resource: "Letter"}
		return &compare.Access{Grants: grants, Exact: !cause.Removed, Examples: examples, Groups: []compare.AccessGroup{
			{Cause: cause, Shape: shape, Grants: grants, Principals: 3, Resources: 40, Examples: examples},
		}}
	}
	requests := func(count int64) *compare.Requests {
		return &compare.Requests{Requests: f.logged(count), Groups: []compare.RequestGroup{
			{Cause: compare.Cause{Rule: f.rules[1]}, Requests: f.logged(count), Principals: 2},
		}}
	}
	findings, gone := f.findings(), compare.Cause{Rule: f.rules[2], Removed: true}
	return &workspace.Checking{
		Log: f.log(), Base: "main" + f.public, FailOn: diag.SeverityError,
		Result: &compare.Result{
			Findings: []compare.Finding{{Finding: findings[0]}, {Finding: findings[1], Introduced: true}, {Finding: findings[2], Introduced: true}},
			Skipped:  skipped, Files: []*policy.File{f.file},
			Rules:  []compare.RuleChange{{After: f.rules[0]}, {Before: f.rules[1], After: f.rules[1]}, {Before: f.rules[2]}},
			Gained: access(120, compare.Cause{Rule: f.rules[0]}), Lost: access(50, gone), KeptGrants: access(2, gone),
			Broken: requests(9), Unblocked: requests(3), KeptRequests: requests(3),
			Tighter: []tighten.Change{f.change()}, Notes: []string{"The counts cover today's entities" + f.public},
		},
	}
}

// reports renders every report in every format. A key is a file name, whose extension is the format.
func (f fixture) reports(t rapid.TB, o report.Options) map[string]string {
	t.Helper()
	tightening, checking := f.tightening(), f.checking()
	o.Name, o.Dir = "letters"+f.public, "policies"+f.public
	out := map[string]string{}
	add := func(name string, render func(io.Writer, report.Options) error, formats ...string) {
		for _, o.Format = range append(formats, report.FormatText, report.FormatJSON, report.FormatMarkdown) {
			out[name+"."+o.Format] = rendered(t, func(w io.Writer) error { return render(w, o) })
		}
	}
	add("tighten", func(w io.Writer, o report.Options) error { return report.Tighten(w, tightening, o) })
	add("explain", func(w io.Writer, o report.Options) error { return report.Explain(w, tightening, "3f9a1c2", o) })
	add("explain-suggestion", func(w io.Writer, o report.Options) error { return report.Explain(w, tightening, "3f0", o) })
	add("digest", func(w io.Writer, o report.Options) error { return report.Digest(w, f.log(), o) })
	add("lint", func(w io.Writer, o report.Options) error { return report.Lint(w, f.linting(), o) }, report.FormatSARIF, report.FormatGitHub)
	add("check", func(w io.Writer, o report.Options) error { return report.Check(w, checking, o) }, report.FormatSARIF, report.FormatGitHub)

	rejected := []config.Rejection{{
		ID: "77aa001" + f.public, Rule: "sign" + f.public, Condition: "principal.senior" + f.public,
		By: "al" + f.public, On: "2026-03-02" + f.public, Reason: "juniors sign in August" + f.public,
	}}
	out["pull-request.markdown"] = report.PullRequestBody(tightening, rejected, []string{"A notice."}, o)
	out["change-comment.markdown"] = report.ChangeComment(tightening, tightening.Changes[0], o)
	out["commit.text"] = report.CommitMessage(tightening, o)
	inline := report.InlineComments(checking, o)
	out["check-comment.markdown"] = report.CheckComment(checking, inline[:1], o)
	out["inline.markdown"], out["inline-fix.markdown"] = inline[0].Body, inline[1].Body
	return out
}

func rendered(t rapid.TB, render func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := render(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}
