package config

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

const rejectedKey = "rejected"

// WithRejected returns cinch.yaml, given as on disk or as nil where there is none, with exactly these
// rejections. It takes out the lines of entries that go and appends those that are new; comments, layout,
// line ends and encoding stay. Only a list in brackets is written anew.
func WithRejected(name string, data []byte, rejected []Rejection) ([]byte, error) {
	if data == nil && len(rejected) == 0 {
		return nil, nil
	}
	if data == nil {
		data = []byte("version: " + version + "\n")
	}
	before, err := Parse(name, data)
	if err != nil {
		return nil, err
	}
	if sameRejections(before.rejected, rejected) {
		return data, nil
	}
	entries, err := (&fileReader{name: name}).document(data)
	if err != nil {
		return nil, err
	}
	text, encoding, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	e := newEditor(string(text))
	e.setRejected(entries, before.rejected, rejected)
	edited := encoding.Encode([]byte(strings.Join(e.lines, "")))

	// YAML has more forms than an edit by lines can know, so the result has to prove itself.
	after, err := Parse(name, edited)
	if err != nil || !sameRejections(after.rejected, rejected) || !reflect.DeepEqual(after.values(), before.values()) {
		return nil, &diag.Error{
			Position: diag.Position{File: name},
			Problem:  "cinch cannot record rejections in a file of this layout",
			Remedy:   "write one key on each line, and each entry of rejected after a dash, without anchors",
		}
	}
	return edited, nil
}

func sameRejections(a, b []Rejection) bool {
	return !slices.ContainsFunc(a, func(r Rejection) bool { return !slices.Contains(b, r) }) &&
		!slices.ContainsFunc(b, func(r Rejection) bool { return !slices.Contains(a, r) })
}

func (l Layer) values() map[string][]string {
	values := map[string][]string{}
	for name, g := range l.given {
		values[name] = g.items
	}
	return values
}

// An editor holds a file's lines, each with its end.
type editor struct {
	lines []string
	eol   string
}

var (
	anyLine = regexp.MustCompile(`[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+`)
	lineEnd = regexp.MustCompile(`\r\n|\r|\n`)
)

func newEditor(text string) *editor {
	return &editor{lines: anyLine.FindAllString(text, -1), eol: cmp.Or(lineEnd.FindString(text), "\n")}
}

func (e *editor) setRejected(entries []*ast.MappingValueNode, old, wanted []Rejection) {
	lineOf := func(entry *ast.MappingValueNode) int { return entry.Key.GetToken().Position.Line - 1 }
	margin := indentOf(e.lines[lineOf(entries[0])])
	at := slices.IndexFunc(entries, func(entry *ast.MappingValueNode) bool { return key(entry) == rejectedKey })
	if at < 0 {
		end := e.documentEnd(lineOf(entries[len(entries)-1]))
		lines := append([]string{"", margin + rejectedKey + ":"}, render(wanted, margin+e.step(margin))...)
		if isBlank(e.lines[end-1]) {
			lines = lines[1:]
		}
		e.replace(end, end, lines)
		return
	}
	first, end := lineOf(entries[at]), e.documentEnd(lineOf(entries[at]))
	if at+1 < len(entries) {
		end = lineOf(entries[at+1])
	}
	end = e.contentEnd(first, end)
	dashes := e.dashes(first+1, end)
	if len(dashes) == 0 || len(dashes) != len(old) {
		head := margin + rejectedKey + ":" + trailingComment.FindString(strings.TrimRight(e.lines[first], "\r\n"))
		e.replace(first, end, append([]string{head}, render(wanted, margin+e.step(margin))...))
		return
	}
	added := slices.DeleteFunc(slices.Clone(wanted), func(r Rejection) bool { return slices.Contains(old, r) })
	e.replace(end, end, render(added, indentOf(e.lines[dashes[0]])))
	for i, dash := range slices.Backward(dashes) {
		if !slices.Contains(wanted, old[i]) {
			e.replace(dash, e.contentEnd(dash, end), nil)
		}
		end = dash
	}
}

var trailingComment = regexp.MustCompile(`\s+#[^"'\]]*$`)

func indentOf(line string) string { return line[:len(line)-len(strings.TrimLeft(line, " "))] }
func isBlank(line string) bool    { return strings.TrimSpace(line) == "" }
func isComment(line string) bool  { return strings.HasPrefix(strings.TrimSpace(line), "#") }

func isDash(line string) bool {
	words := strings.Fields(line)
	return len(words) > 0 && words[0] == "-"
}

// documentEnd returns the line after the document that holds a line.
func (e *editor) documentEnd(line int) int {
	for ; line < len(e.lines); line++ {
		if strings.HasPrefix(e.lines[line], "---") || strings.HasPrefix(e.lines[line], "...") {
			break
		}
	}
	return line
}

// contentEnd moves the end of a range back over blank lines and comments, which belong to what follows.
func (e *editor) contentEnd(first, end int) int {
	for end > first+1 && (isBlank(e.lines[end-1]) || isComment(e.lines[end-1])) {
		end--
	}
	return end
}

// dashes returns the lines in a range at which an entry of its outermost list starts.
func (e *editor) dashes(first, end int) []int {
	var found []int
	for i := first; i < end; i++ {
		if isDash(e.lines[i]) && (found == nil || indentOf(e.lines[i]) == indentOf(e.lines[found[0]])) {
			found = append(found, i)
		}
	}
	return found
}

// step returns how far the file indents a list below its key.
func (e *editor) step(margin string) string {
	if i := slices.IndexFunc(e.lines, isDash); i >= 0 {
		return strings.TrimPrefix(indentOf(e.lines[i]), margin)
	}
	return "  "
}

func (e *editor) replace(first, end int, lines []string) {
	if first > 0 && len(lines) > 0 && !lineEnd.MatchString(e.lines[first-1]) {
		e.lines[first-1] += e.eol
	}
	for i := range lines {
		lines[i] += e.eol
	}
	e.lines = slices.Replace(e.lines, first, end, lines...)
}

func render(rejected []Rejection, indent string) []string {
	var lines []string
	for _, r := range rejected {
		lead, fields := "- ", r.fields()
		for _, name := range []string{"id", "rule", "condition", "by", "on", "reason"} {
			if value := *fields[name]; value != "" {
				lines, lead = append(lines, indent+lead+name+": "+yamlString(value)), "  "
			}
		}
	}
	return lines
}

var (
	plainWords = regexp.MustCompile(`^[A-Za-z][\w./-]*(?:,? [\w./-]+)*$`)
	reserved   = regexp.MustCompile(`(?i)^(?:null|true|false|yes|no|on|off|y|n)$`)
)

// yamlString writes s on one line, so that every YAML parser reads it as this string and no character hides.
func yamlString(s string) string {
	switch {
	case plainWords.MatchString(s) && !reserved.MatchString(s):
		return s
	case strings.Contains(s, `"`) && !strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsPrint(r) }):
		return "'" + strings.ReplaceAll(s, "'", "''") + "'"
	}
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case strconv.IsPrint(r):
			b.WriteRune(r)
		case r <= 0xffff:
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			fmt.Fprintf(&b, `\U%08x`, r)
		}
	}
	return `"` + b.String() + `"`
}
