package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// Explain shows one change or suggestion in full. The start of an id will do, if only one has it.
func Explain(w io.Writer, t *workspace.Tightening, id string, o Options) error {
	v := viewTightening(t, o)
	c, err := v.find(id)
	if err != nil {
		return err
	}
	switch o.format() {
	case FormatText:
		return write(w, v.explainText(c))
	case FormatMarkdown:
		return write(w, v.explainDocument(c).render(o))
	case FormatJSON:
		return writeJSON(w, v.explainJSON(c))
	default:
		return o.unknownFormat("explain", "text, json or markdown")
	}
}

func (v *tightening) find(id string) (tighten.Change, error) {
	const shown = 10
	all := v.proposals()
	matches := slices.DeleteFunc(slices.Clone(all), func(c tighten.Change) bool {
		return id == "" || !strings.HasPrefix(c.ID, strings.ToLower(id))
	})
	choices := func(changes []tighten.Change) string {
		return "choose from " + list(each(first(changes, shown), func(c tighten.Change) string { return c.ID + " (" + c.Rule.Name + ")" }))
	}
	unknown := fmt.Sprintf("no change or suggestion has the id %q", id)
	switch {
	case len(matches) == 1:
		return matches[0], nil
	case len(matches) > 1:
		return tighten.Change{}, &diag.Error{Problem: fmt.Sprintf("several ids start with %q", id), Remedy: choices(matches)}
	case len(all) == 0:
		return tighten.Change{}, &diag.Error{Problem: unknown, Remedy: "give the same inputs and settings as to `cinch tighten`; a change that is written already cannot be explained"}
	default:
		return tighten.Change{}, &diag.Error{Problem: unknown, Remedy: choices(all)}
	}
}

// score says how the counts became a confidence.
func score(c tighten.Change) string {
	e := c.Evidence
	s := fmt.Sprintf("That is %s bits of evidence, less %s for the search, for a score of %s. "+
		"Each bit halves the chance that the logs fit the condition by accident.", bits(e.Bits), bits(e.Price), bits(e.Bits-e.Price))
	if isSuggestion(c) && c.Confidence == tighten.High {
		s += " No score answers the reason for which it is held back."
	}
	return s
}

func bits(score float64) string { return strconv.FormatFloat(tenths(score), 'f', 1, 64) }

func (v *tightening) explainText(c tighten.Change) string {
	p := newPage(v.options)
	p.proposal("", c)
	p.gap()
	if isSuggestion(c) {
		p.wrap("", "This is a suggestion. It is written only with "+p.code("--accept "+c.ID)+".")
	} else {
		p.wrap("", shortVerdict(c)+" "+inLogs(v.log)+".")
	}
	p.picture(c, alongside(c, v.Changes))
	p.heading("What it does", "")
	p.facts("  ", impact(p.markup, c, len(c.Removed.Examples)))

	if losers := c.Removed.Losers; len(losers) > 0 {
		p.heading("Who loses the most", "")
		for _, l := range losers {
			p.line("  " + padLeft(english.Count(l.Grants, "grant"), len(english.Count(losers[0].Grants, "grant"))) + "  " + p.name(l.Principal.String()))
		}
	}
	p.bullets("Evidence", confidence(c), append(evidence(p.markup, c).examples, score(c)))
	if len(c.Rivals) > 0 {
		p.heading("Rivals", "other conditions that were weighed, with their scores")
		for _, r := range c.Rivals {
			p.line(padLeft(bits(r.Score), 9) + "  " + p.code(r.Condition))
			p.wrap(strings.Repeat(" ", 11), p.paint(faint, p.prose(sentence(r.Lost))))
		}
	}
	p.coverage(v.log)
	return p.String()
}

// picture draws a rule's grants before and after its changes.
func (p *page) picture(c tighten.Change, others siblings) {
	if c.Removed.Of == 0 {
		return
	}
	const width = 60
	s, names := splitOf(c, others), partNames(c.Removed)
	cells := s.cells(width)
	p.heading("The rule's grants", "one principal, one action, one resource")
	p.line("  before  " + p.shade(0, cells[0]) + p.shade(1, width-cells[0]))
	p.line("  after   " + p.shade(0, cells[0]) + p.shade(1, cells[1]) + p.shade(2, cells[2]) + p.shade(3, cells[3]))
	p.gap()
	legend := func(shade string, n int64, name string, exact bool) {
		p.line(fmt.Sprintf("          %s %s  %s%s (%s)", shade,
			padLeft(english.Number(n), len(english.Number(c.Removed.Of))), name, sampled(exact), percent(n, c.Removed.Of)))
	}
	for part, name := range names {
		legend(p.shade(part, 1), s[part], name, c.Removed.Exact || part == 0)
	}
	if others.grants > 0 {
		legend(p.shade(3, 1), others.grants, "removed by "+list(others.ids), others.exact)
	}
}

func sampled(exact bool) string {
	if exact {
		return ""
	}
	return ", from a sample"
}

func (v *tightening) explainDocument(c tighten.Change) *document {
	d := &document{}
	d.paragraph(essential, "### "+changeTitle(c))
	d.paragraph(essential, ruleDiff(c))
	d.paragraph(useful, markdownLegend(c, alongside(c, v.Changes)))
	grounds := evidence(markdown, c)
	grounds.examples = append(grounds.examples, score(c))
	d.paragraph(important, factList(append(impact(markdown, c, len(c.Removed.Examples)), grounds)))
	d.add(section{
		rank: extra, noun: "principal", open: row("Who loses the most", "Grants") + row("---", "--:"),
		items: each(c.Removed.Losers, func(l tighten.Loser) string {
			return row(markdown.name(l.Principal.String()), english.Number(l.Grants))
		}),
	})
	d.add(section{
		rank: extra, noun: "rival", open: row("Rival", "Score", "Why it lost") + row("---", "--:", "---"),
		items: each(c.Rivals, func(r tighten.Rival) string {
			return row(markdown.code(r.Condition), bits(r.Score), markdown.prose(r.Lost))
		}),
	})
	d.coverage(v.log)
	return d
}

type jsonExplanation struct {
	Version int    `json:"version"`
	Kind    string `json:"kind"`
	jsonChange
	Losers   []jsonLoser `json:"losers"`
	Rivals   []jsonRival `json:"rivals"`
	Log      *jsonLog    `json:"log"`
	Redacted bool        `json:"redacted"`
}

type jsonLoser struct {
	Principal string `json:"principal"`
	Grants    int64  `json:"grants"`
}

type jsonRival struct {
	Condition string  `json:"condition"`
	Score     float64 `json:"score"`
	Lost      string  `json:"lost"`
}

func (v *tightening) explainJSON(c tighten.Change) jsonExplanation {
	kind := "change"
	if isSuggestion(c) {
		kind = "suggestion"
	}
	return jsonExplanation{
		Version: jsonVersion, Kind: kind, jsonChange: changeJSON(c), Log: logJSON(v.log), Redacted: v.options.Redact,
		Losers: each(c.Removed.Losers, func(l tighten.Loser) jsonLoser { return jsonLoser{l.Principal.String(), l.Grants} }),
		Rivals: each(c.Rivals, func(r tighten.Rival) jsonRival { return jsonRival{r.Condition, tenths(r.Score), r.Lost} }),
	}
}
