package report

import (
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

func (v *tightening) document() *document {
	d := &document{}
	v.addVerdict(d)
	v.addBody(d, "")
	return d
}

func (v *tightening) addVerdict(d *document) {
	d.paragraph(essential, title(v.options, strings.TrimSuffix(v.headline(), ".")))
	if len(v.Changes) == 0 {
		return
	}
	claim, counts, clean := v.safety()
	mark := "⚠️ "
	if clean {
		mark = "✅ "
	}
	d.paragraph(essential, mark+markdown.strong(claim)+" "+counts+"<br>"+
		"✅ **Nobody gains access:** a change only adds a condition to a `permit`.<br>"+
		"✅ **Still valid:** cedar-go parsed and replayed the edited text. What passed validation before still does.")
}

// addBody adds what follows the verdict. Where there is a way to accept a suggestion, howToAccept tells it.
func (v *tightening) addBody(d *document, howToAccept string) {
	d.add(section{rank: essential, noun: "warning", items: each(v.warnings(markdown), func(f fact) string {
		f.label = "⚠️ " + f.label
		return factItem(f)
	})})
	d.add(section{
		rank: essential, noun: "change", items: each(v.Changes, v.changeRow),
		open:  row("Id", "Rule and added condition", "Grants removed") + row("---", ":--", ":--"),
		close: "\n<sub>" + v.barKey() + ". " + grantMeans + "</sub>\n",
	})
	d.paragraph(important, newlyRead(v.Changes))
	d.coverage(v.log)
	d.add(folded(useful, "explanation", "Who loses what, and the evidence", "", each(v.Changes, changeDetails)))

	suggestions := folded(important, "suggestion", suggestionsSummary(v.Suggestions),
		strings.TrimSpace("These conditions fit the logs, or nearly, but need a person's judgement. "+howToAccept),
		each(v.Suggestions, changeDetails))
	if len(v.Changes) == 0 {
		suggestions.open = strings.Replace(suggestions.open, "<details>", "<details open>", 1)
	}
	d.add(suggestions)
	unused, notes := v.unusedRules(markdown), v.notes(markdown)
	d.add(folded(extra, "unused rule", english.Count(len(unused), "unused rule"),
		"No logged request needs "+agree(len(unused), "it", "them")+". cinch never deletes a rule, but you may want to.",
		bulleted(unused)))
	d.add(folded(useful, "note", english.Count(len(notes), "note"), "", bulleted(notes)))
}

func suggestionsSummary(suggestions []tighten.Change) string {
	nearMisses := 0
	for _, s := range suggestions {
		if s.Failing.Count > 0 {
			nearMisses++
		}
	}
	summary := english.Count(len(suggestions), "suggestion") + ", not applied"
	if nearMisses > 0 {
		summary += ": <b>" + english.Count(nearMisses, "near miss") + " that may show misuse</b>"
	}
	return summary
}

// newlyRead names what no replay can check: that the application passes the data which the conditions read.
func newlyRead(changes []tighten.Change) string {
	const most = 8
	var data []string
	for _, c := range changes {
		data = append(data, c.NewlyReads...)
	}
	data = slices.Compact(slices.Sorted(slices.Values(data)))
	if len(data) == 0 {
		return ""
	}
	names := each(first(data, most), markdown.name)
	if len(data) > most {
		names = append(names, english.Number(len(data)-most)+" more")
	}
	return "**Check before you merge** that the application passes what these rules newly read: " + list(names) + "."
}

// barKey names the colours of the table's bars.
func (v *tightening) barKey() string {
	key := squares[0] + " used &nbsp; " + squares[1] + " unused but kept &nbsp; " + squares[2] + " removed"
	if slices.ContainsFunc(v.Changes, func(c tighten.Change) bool { return alongside(c, v.Changes).grants > 0 }) {
		key += " &nbsp; " + squares[3] + " removed by the rule's other changes"
	}
	return key
}

func (v *tightening) changeRow(c tighten.Change) string {
	removed := "unknown"
	if r := c.Removed; r.Of > 0 {
		removed = markdownBar(splitOf(c, alongside(c, v.Changes))) + "<br>" + strings.ReplaceAll(
			"**"+percent(r.Grants, r.Of)+"**, "+about(r.Exact)+english.Number(r.Grants)+" of "+english.Number(r.Of), " ", "&nbsp;")
	}
	var remarks []string
	if c.Accepted {
		remarks = append(remarks, "accepted")
	} else if c.Confidence != tighten.High {
		remarks = append(remarks, confidence(c))
	}
	if c.Removed.ByContext {
		remarks = append(remarks, "limits by context")
	}
	if c.Failing.Count > 0 {
		remarks = append(remarks, "⚠️ gives up "+english.Count(c.Failing.Count, "logged request"))
	}
	rule := "<b>" + safetext.Markdown(clip(c.Rule.Name, longestName)) + "</b>"
	if len(remarks) > 0 {
		rule += " (" + strings.Join(remarks, ", ") + ")"
	}
	rule += "<br>" + markdown.code(c.Condition)
	if len(c.Removed.Examples) > 0 {
		rule += "<br><sub>Now denies, for example, " + markdown.request(c.Removed.Examples[0]) + "</sub>"
	}
	return row(markdown.code(c.ID), rule, removed)
}

func changeDetails(c tighten.Change) string {
	return "#### " + changeTitle(c) + "\n\n" + ruleDiff(c) + "\n" +
		factList(append(impact(markdown, c, 3), evidence(markdown, c))) + "\n"
}

func changeTitle(c tighten.Change) string {
	return markdown.code(c.ID) + " " + safetext.Markdown(clip(c.Rule.Name, longestName)) + " in " + markdown.name(place(c.Position()))
}

func ruleDiff(c tighten.Change) string {
	return safetext.Fence("diff", "  "+strings.Join(ruleLines(c.Rule), "\n  ")+"\n+ "+clause(c))
}
