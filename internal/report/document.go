package report

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/english"
)

// A rank says which sections get room first.
type rank int

const (
	essential rank = iota
	important
	useful
	extra
)

// A section is a run of Markdown items, any of which can be left out. Without items it leaves no trace.
type section struct {
	rank rank
	// noun names one item, to count those that are left out.
	noun        string
	open, close string
	// items each end in a line feed.
	items []string
}

// A document is Markdown that can shrink to a budget and stay whole: no fence, fold or row is cut.
type document struct{ sections []section }

func (d *document) add(s section) { d.sections = append(d.sections, s) }

func (d *document) paragraph(r rank, text string) {
	if text != "" {
		d.add(section{rank: r, noun: "paragraph", items: []string{strings.TrimRight(text, "\n") + "\n"}})
	}
}

// folded returns a section that shows only its summary, which is HTML, until the reader opens it.
func folded(r rank, noun, summary, intro string, items []string) section {
	open := "<details>\n<summary>" + summary + "</summary>\n\n"
	if intro != "" {
		open += intro + "\n\n"
	}
	return section{rank: r, noun: noun, open: open, close: "\n</details>\n", items: items}
}

func bulleted(items []string) []string {
	return each(items, func(item string) string { return "- " + item + "\n" })
}

func bulletWith(text string, below []string) string {
	return strings.Join(append([]string{"- " + text}, below...), "\n  - ") + "\n"
}

func factLine(f fact) string { return markdown.strong(f.label+":") + " " + f.text }

func factItem(f fact) string { return bulletWith(factLine(f), f.examples) }

func factList(facts []fact) string { return strings.Join(each(facts, factItem), "") }

// title returns a report's heading, which names the policy set if that has a name.
func title(o Options, text string) string {
	if o.Name != "" {
		text += " · " + markdown.name(o.Name)
	}
	return "### " + text
}

func row(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

// render returns the document in at most o.Budget bytes, with a last line that counts what it left out.
func (d *document) render(o Options) string {
	whole := d.join(d.choose(math.MaxInt))
	if o.Budget <= 0 || len(whole) <= o.Budget {
		return whole
	}
	// The last line is at its longest when everything is left out.
	room := o.Budget - len(d.leftOut(d.choose(0), o.RunURL))
	if room < 0 {
		return d.join(d.choose(o.Budget))
	}
	chosen := d.choose(room)
	return d.join(chosen) + d.leftOut(chosen, o.RunURL)
}

// choose returns, for each section, the items that fit. Every section gets a few before any gets the rest,
// so that a thousand rows do not crowd out the one warning below them.
func (d *document) choose(room int) [][]string {
	const few = 3
	order := make([]int, len(d.sections))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(d.sections[a].rank, d.sections[b].rank) })

	chosen := make([][]string, len(d.sections))
	take := func(i int, items []string) {
		for _, item := range items {
			cost := len(item)
			if s := d.sections[i]; len(chosen[i]) == 0 {
				cost += len(s.open) + len(s.close) + len("\n")
			}
			if cost <= room {
				chosen[i], room = append(chosen[i], item), room-cost
			}
		}
	}
	for _, i := range order {
		take(i, first(d.sections[i].items, few))
	}
	for _, i := range order {
		items := d.sections[i].items
		take(i, items[min(few, len(items)):])
	}
	return chosen
}

func (d *document) join(chosen [][]string) string {
	var parts []string
	for i, s := range d.sections {
		if len(chosen[i]) > 0 {
			parts = append(parts, s.open+strings.Join(chosen[i], "")+s.close)
		}
	}
	return strings.Join(parts, "\n")
}

var linkTarget = strings.NewReplacer(" ", "%20", "(", "%28", ")", "%29", "<", "%3C", ">", "%3E", "\n", "", "\r", "")

func (d *document) leftOut(chosen [][]string, runURL string) string {
	var nouns []string
	missing := map[string]int{}
	for i, s := range d.sections {
		if n := len(s.items) - len(chosen[i]); n > 0 {
			if missing[s.noun] == 0 {
				nouns = append(nouns, s.noun)
			}
			missing[s.noun] += n
		}
	}
	line := "\n**Left out for length:** " + list(each(nouns, func(noun string) string { return english.Count(missing[noun], noun) })) + "."
	if runURL != "" {
		line += " See the [full report](" + linkTarget.Replace(runURL) + ")."
	}
	return line + "\n"
}
