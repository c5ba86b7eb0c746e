// Package safetext keeps hostile text as text. Entity ids, attribute values and file names come from
// whoever can reach the application or open a pull request, and cinch writes them to terminals, job logs
// and Markdown, each of which acts on what it reads.
package safetext

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Terminal returns s as one line in which every character can be seen. Control characters, invisible
// ones and those that reorder text become Cedar escapes such as \n and \u{1b}.
func Terminal(s string) string { return reveal(s, "") }

// Lines is Terminal for text that has a layout: line feeds and tabs stay, and CRLF becomes a line feed.
func Lines(s string) string { return reveal(strings.ReplaceAll(s, "\r\n", "\n"), "\n\t") }

// WorkflowLog is Lines for the log of a GitHub Actions job, where a line that starts with "::" or holds
// "##[" is a command to the runner. Give it whole lines.
func WorkflowLog(s string) string {
	lines := strings.Split(strings.ReplaceAll(Lines(s), "##[", `##\[`), "\n")
	for i, line := range lines {
		if rest := strings.TrimLeftFunc(line, unicode.IsSpace); strings.HasPrefix(rest, "::") {
			lines[i] = line[:len(line)-len(rest)] + `\` + rest
		}
	}
	return strings.Join(lines, "\n")
}

func reveal(s, keep string) string {
	var b strings.Builder
	b.Grow(len(s))
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case !Hidden(r) || strings.ContainsRune(keep, r):
			b.WriteString(s[:size])
		case r == '\n':
			b.WriteString(`\n`)
		case r == '\r':
			b.WriteString(`\r`)
		case r == '\t':
			b.WriteString(`\t`)
		default:
			fmt.Fprintf(&b, `\u{%x}`, r)
		}
		s = s[size:]
	}
	return b.String()
}

// Hidden reports whether r is a control character, is invisible or reorders text.
func Hidden(r rune) bool {
	if r < utf8.RuneSelf {
		return r < ' ' || r == 0x7f
	}
	return unicode.In(r, unicode.Cc, unicode.Cf, unicode.Zl, unicode.Zp, unicode.Other_Default_Ignorable_Code_Point)
}
