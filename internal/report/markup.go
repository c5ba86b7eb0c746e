package report

import (
	"regexp"
	"strings"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// longestName bounds an id or a context in a sentence, so that one of any length leaves a report readable.
const longestName = 200

// A markup makes outside text safe for one medium, so that a terminal and Markdown can share sentences.
type markup struct {
	// prose takes a sentence, in which backticks may mark code.
	prose func(string) string
	code  func(string) string
	// strong takes text that is safe already.
	strong func(string) string
}

var markdown = markup{
	prose:  markdownProse,
	code:   safetext.Code,
	strong: func(s string) string { return "**" + s + "**" },
}

var quotedCode = regexp.MustCompile("`[^`]*[^`\\s\\pZ\u0085][^`]*`")

func markdownProse(s string) string {
	var b strings.Builder
	words := func(s string) {
		if strings.HasPrefix(s, " ") {
			b.WriteByte(' ')
		}
		b.WriteString(safetext.Markdown(s))
		if strings.HasSuffix(s, " ") && strings.TrimSpace(s) != "" {
			b.WriteByte(' ')
		}
	}
	end := 0
	for _, span := range quotedCode.FindAllStringIndex(s, -1) {
		words(s[end:span[0]])
		b.WriteString(safetext.Code(s[span[0]+1 : span[1]-1]))
		end = span[1]
	}
	words(s[end:])
	return strings.TrimSpace(b.String())
}

func (m markup) name(s string) string { return m.code(clip(s, longestName)) }

// request writes a principal, the name of an action, a resource and any context.
func (m markup) request(e tighten.Example) string {
	s := m.name(e.Principal.String()) + " → " + m.name(string(e.Action.ID)) + " → " + m.name(e.Resource.String())
	if e.Context.Len() > 0 {
		s += " with " + m.name(e.Context.String())
	}
	return s
}

// logged adds how often and when to a request.
func (m markup) logged(r tighten.LoggedRequest) string {
	s := m.request(r.Example)
	switch {
	case r.Last.IsZero():
		return s + ", " + english.Count(r.Count, "time")
	case r.Count == 1:
		return s + ", once, on " + r.Last.UTC().Format("2006-01-02 at 15:04 UTC")
	case date(r.First) == date(r.Last) || r.First.IsZero():
		return s + ", " + english.Count(r.Count, "time") + ", last on " + date(r.Last)
	default:
		return s + ", " + english.Count(r.Count, "time") + " from " + date(r.First) + " to " + date(r.Last)
	}
}

// loggedExamples lists the examples, and counts the records that they leave out.
func loggedExamples(m markup, r tighten.Requests) []string {
	lines, rest := each(r.Examples, m.logged), r.Count
	for _, e := range r.Examples {
		rest -= e.Count
	}
	if rest > 0 && len(lines) > 0 {
		lines = append(lines, "and "+english.Number(rest)+" more")
	}
	return lines
}

// A fact is a labelled statement with the examples that go under it. All of it is safe text.
type fact struct {
	label, text string
	examples    []string
}
