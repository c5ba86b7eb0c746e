package report

import (
	"fmt"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

const commands = "| Comment | Effect |\n| --- | --- |\n" +
	"| `/cinch reject ID… [reason]` | Drops these changes and never proposes them again. `cinch.yaml` keeps the record. |\n" +
	"| `/cinch unreject ID…` | Takes a rejection back. |\n" +
	"| `/cinch accept ID…` | Adds these suggestions to the pull request. |\n" +
	"| `/cinch refresh` | Reads the logs again. |\n\n" +
	"Commands need write access. In a reply to one of cinch's review comments, you can leave out the id.\n\n" +
	"- Closing this pull request declines its changes: they are not proposed again, unless you reopen it or comment `/cinch refresh`.\n" +
	"- A commit of yours on its branch stops cinch from updating it.\n" +
	"- If its checks are waiting, choose **Approve workflows to run**, or give cinch a GitHub App's token.\n" +
	"- To undo a change after the merge, delete the clause under its `// cinch` comment.\n"

// PullRequestTitle returns plain text without counts of grants, so that it stays while they drift.
func PullRequestTitle(t *workspace.Tightening, o Options) string {
	subject := "Record rejected changes to the Cedar policies"
	if rules := viewTightening(t, o).changedRules(); len(rules) > 0 {
		subject = "Tighten " + english.Count(len(rules), "Cedar rule")
	}
	if o.Name != "" {
		subject += " in " + plainName(o.Name)
	}
	return subject
}

// CommitMessage lists the changes by id. Conditions stay out of it: GitHub acts on the mentions and
// closing words in a commit message, and offers no way to quote them.
func CommitMessage(t *workspace.Tightening, o Options) string {
	var b strings.Builder
	b.WriteString(PullRequestTitle(t, o) + "\n")
	switch {
	case t.Replay.GivenUp > 0:
		b.WriteString("\nThe added conditions remove unused access, and give up some logged requests.\n\n")
	case len(t.Changes) > 0:
		b.WriteString("\nEach added condition removes access that the logs show no need for.\n\n")
	}
	for _, c := range t.Changes {
		fmt.Fprintf(&b, "- %s %s\n", c.ID, plainName(c.Rule.Name))
	}
	return b.String()
}

// plainName suits a name to a place that has no escapes, where "@name", "#1" and "[skip ci]" all act.
func plainName(name string) string {
	const longest = 80
	return strings.NewReplacer("@", "(at)", "#", "(no.)", "[", "(", "]", ")", "<", "(", ">", ")", "://", ": ", "GH-", "GH ", "gh-", "gh ").
		Replace(clip(safetext.Terminal(name), longest))
}

// PullRequestBody returns the description of the bot's pull request. Notices are paragraphs of Markdown,
// which the caller has made safe; they follow the verdict.
func PullRequestBody(t *workspace.Tightening, rejected []config.Rejection, notices []string, o Options) string {
	v, d := viewTightening(t, o), &document{}
	if len(v.Changes) > 0 {
		v.addVerdict(d)
	} else {
		d.paragraph(essential, title(o, "No policy changes")+"\n\nThis pull request only updates the record of rejections in `cinch.yaml`.")
	}
	for _, notice := range notices {
		d.paragraph(essential, notice)
	}
	v.addBody(d, "To add one, comment `/cinch accept ID`.")
	d.add(folded(useful, "rejection", english.Count(len(rejected), "rejected condition"),
		"To take one back, comment `/cinch unreject ID`.", bulleted(each(rejected, rejection))))
	d.add(folded(important, "paragraph", "Disagree with a change? Comment <code>/cinch reject ID</code>", "", []string{commands}))
	return d.render(o)
}

func rejection(r config.Rejection) string {
	const longestReason = 500
	s := markdown.name(r.ID)
	if r.Condition != "" {
		s += " " + markdown.code(r.Condition)
	}
	if r.Rule != "" {
		s += " on " + markdown.name(r.Rule)
	}
	if r.By != "" {
		s += ", by " + safetext.Markdown(clip(r.By, longestName))
	}
	if r.On != "" {
		s += ", " + safetext.Markdown(clip(r.On, longestName))
	}
	if r.Reason != "" {
		s += ": " + safetext.Markdown(clip(r.Reason, longestReason))
	}
	return s
}

// ChangeComment returns the review comment for the clause that a change adds.
func ChangeComment(t *workspace.Tightening, c tighten.Change, o Options) string {
	if o.Redact {
		c = redactChange(c)
	}
	d := &document{}
	d.paragraph(essential, markdown.code(c.ID)+" "+markdown.strong(shortVerdict(c)+" "+inLogs(t.Log)+"."))
	d.paragraph(useful, markdownLegend(c, alongside(c, t.Changes)))
	d.add(section{rank: important, noun: "detail", items: each(append(impact(markdown, c, 3), evidence(markdown, c)), factItem)})
	d.paragraph(important, "<sub>To drop this change for good, reply `/cinch reject` and a reason.</sub>")
	return d.render(o)
}

func shortVerdict(c tighten.Change) string {
	switch {
	case c.Failing.Count > 0:
		return "This condition denies " + english.Count(c.Failing.Count, "request") + " that " + agree(c.Failing.Count, "was", "were") + " allowed"
	case c.Unverified > 0:
		return "This condition breaks no request that could be checked"
	default:
		return "This condition removes only access that went unused"
	}
}

// markdownLegend returns a change's bar with the size of each part.
func markdownLegend(c tighten.Change, others siblings) string {
	if c.Removed.Of == 0 {
		return ""
	}
	s, names := splitOf(c, others), partNames(c.Removed)
	legend := fmt.Sprintf("%s &nbsp; %s %s, %s%s %s, %s%s %s", markdownBar(s), english.Number(s[0]), names[0],
		about(c.Removed.Exact && others.exact), english.Number(s[1]), names[1], about(c.Removed.Exact), english.Number(s[2]), names[2])
	if others.grants > 0 {
		legend += ", " + about(others.exact) + english.Number(others.grants) + " removed by " + list(each(others.ids, markdown.code))
	}
	return legend
}
