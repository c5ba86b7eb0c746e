package report

import (
	"regexp"
	"strings"

	"golang.org/x/text/width"

	"github.com/cedar-cinch/cinch/internal/safetext"
)

// A color is the parameter of a terminal's escape sequence.
type color string

const (
	bold   color = "1"
	faint  color = "2"
	red    color = "31"
	green  color = "32"
	yellow color = "33"
	blue   color = "34"
	cyan   color = "36"
)

// glue stands for a space at which a line must not wrap. Safe text holds no NUL of its own.
const glue = "\x00"

var escapeSequence = regexp.MustCompile("\x1b\\[[0-9;]*m")

// A page collects text for a terminal. Its methods take safe text.
type page struct {
	markup
	color bool
	width int
	out   strings.Builder
}

func newPage(o Options) *page {
	p := &page{color: o.Color, width: o.Width}
	p.markup = markup{
		prose:  safetext.Terminal,
		code:   func(s string) string { return strings.ReplaceAll(safetext.Terminal(s), " ", glue) },
		strong: func(s string) string { return p.paint(bold, s) },
	}
	return p
}

func (p *page) paint(c color, s string) string {
	if !p.color || s == "" {
		return s
	}
	return "\x1b[" + string(c) + "m" + s + "\x1b[0m"
}

// line writes s as it is, however long.
func (p *page) line(s string) {
	s = strings.TrimRight(strings.ReplaceAll(s, glue, " "), " ")
	if !p.color { // it may be a job's log
		s = safetext.WorkflowLog(s)
	}
	p.out.WriteString(s + "\n")
}

// gap leaves one empty line, except at the top.
func (p *page) gap() {
	if s := p.out.String(); s != "" && !strings.HasSuffix(s, "\n\n") {
		p.out.WriteByte('\n')
	}
}

func (p *page) heading(title, aside string) {
	p.gap()
	if aside != "" {
		aside = " " + p.paint(faint, "("+aside+")")
	}
	p.wrap("", p.strong(title)+aside)
}

// wrap writes s after lead, and lines up what does not fit below its start.
func (p *page) wrap(lead, s string) {
	if p.width == 0 {
		p.line(lead + s)
		return
	}
	indent := columns(lead)
	line, used := lead, indent
	for i, word := range strings.Split(s, " ") {
		switch w := columns(word); {
		case i == 0:
			line, used = line+word, used+w
		case used+1+w > p.width:
			p.line(line)
			line, used = strings.Repeat(" ", indent)+word, indent+w
		default:
			line, used = line+" "+word, used+1+w
		}
	}
	p.line(line)
}

func (p *page) bullets(title, aside string, items []string) {
	if len(items) == 0 {
		return
	}
	p.heading(title, aside)
	for _, item := range items {
		p.wrap("  - ", item)
	}
}

// facts writes labels in one column and their texts in the next.
func (p *page) facts(indent string, facts []fact) {
	widest := 0
	for _, f := range facts {
		widest = max(widest, columns(f.label))
	}
	for _, f := range facts {
		p.wrap(indent+p.paint(faint, padRight(f.label, widest+2)), f.text)
		for _, example := range f.examples {
			p.wrap(indent+strings.Repeat(" ", widest+4), example)
		}
	}
}

func (p *page) String() string { return p.out.String() }

// columns returns the room that safe text takes in a terminal.
func columns(s string) int {
	n := 0
	for _, r := range escapeSequence.ReplaceAllString(s, "") {
		n++
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n++
		}
	}
	return n
}

func padRight(s string, n int) string { return s + strings.Repeat(" ", max(0, n-columns(s))) }

func padLeft(s string, n int) string { return strings.Repeat(" ", max(0, n-columns(s))) + s }
