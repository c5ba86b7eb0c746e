package safetext

import (
	"regexp"
	"strings"
)

// GitHub finds mentions, references, addresses and emoji in the rendered text, after escapes are gone.
// Only a character in their midst stops it.
const zeroWidthSpace = "&#8203;"

var (
	// Each match ends where the zero-width space goes.
	linkStart = regexp.MustCompile(`(?i)@|#|\bgh-|\bwww\b|:/`)
	emoji     = regexp.MustCompile(`:[a-z][a-z0-9_+-]*(?::|$)|:[0-9+-][a-z0-9_]*:`)
	// blockStart matches what would open a list or underline a heading at the start of a line.
	blockStart = regexp.MustCompile(`^(?:[-+=:]|\d+[.)](?: |$))`)
	mention    = regexp.MustCompile(`(?:^|\W)@\w`)

	markup = strings.NewReplacer(
		`\`, `\\`, "`", "\\`", `*`, `\*`, `_`, `\_`, `~`, `\~`, `[`, `\[`, `]`, `\]`, `#`, `\#`, `$`, `\$`,
		`|`, "&#124;", `&`, "&amp;", `<`, "&lt;", `>`, "&gt;", "\x00", zeroWidthSpace,
	)
)

// Markdown returns one line of GitHub's Markdown that shows s and does nothing else: no formatting, link,
// mention, HTML or table cell.
func Markdown(s string) string {
	// Terminal leaves no NUL, so one can stand for the zero-width space until the rest is escaped.
	s = linkStart.ReplaceAllString(strings.TrimSpace(Terminal(s)), "${0}\x00")
	s = emoji.ReplaceAllStringFunc(s, func(name string) string { return ":\x00" + name[1:] + "\x00" })
	s = markup.Replace(s)
	if start := strings.TrimSuffix(blockStart.FindString(s), " "); start != "" {
		last := len(start) - 1
		s = s[:last] + `\` + s[last:]
	}
	return s
}

// Code returns s as inline code that reads the same inside and outside a table.
func Code(s string) string {
	s = strings.TrimSpace(Terminal(s))
	if s == "" {
		return ""
	}
	// No escape for a pipe works in both places. A mention comes alive when somebody answers by e-mail,
	// a comment could pass for one of the bot's markers, and the source may be printed to a job's log.
	if strings.Contains(s, "|") || strings.Contains(s, "<!--") || strings.Contains(s, "##[") || mention.MatchString(s) {
		return "<code>" + Markdown(s) + "</code>"
	}
	ticks := strings.Repeat("`", longestBacktickRun(s)+1)
	if len(ticks) > 1 {
		s = " " + s + " "
	}
	return ticks + s + ticks
}

// Fence returns s as a block of code that s cannot close, ending in a line feed. Hidden characters and
// the start of an HTML comment become Cedar escapes, and commands to a runner are defused.
func Fence(lang, s string) string {
	return fence(lang, strings.ReplaceAll(WorkflowLog(s), "<!--", `<\u{21}--`))
}

// Suggestion returns the block with which a review comment offers s in place of the lines that it is on.
// Accepting it writes s to a file, so s stays as it is.
func Suggestion(s string) string { return fence("suggestion", s) }

func fence(lang, s string) string {
	ticks := strings.Repeat("`", max(3, longestBacktickRun(s)+1))
	if s != "" && !strings.HasSuffix(s, "\n") {
		s += "\n"
	}
	return ticks + lang + "\n" + s + ticks + "\n"
}

func longestBacktickRun(s string) int {
	longest, run := 0, 0
	for i := range len(s) {
		if s[i] != '`' {
			run = 0
			continue
		}
		run++
		longest = max(longest, run)
	}
	return longest
}
