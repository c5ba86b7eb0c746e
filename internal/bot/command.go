package bot

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/cedar-cinch/cinch/internal/github"
)

// The commands.
const (
	verbReject   = "reject"
	verbUnreject = "unreject"
	verbAccept   = "accept"
	verbRefresh  = "refresh"
)

const longestReason = 500

// A command is one line that starts with /cinch. Its verb may be one that does not exist.
type command struct {
	verb   string
	ids    []string
	reason string
}

// A request is a comment that holds commands and has no answer yet.
type request struct {
	github.Comment
	on       *pull
	commands []command
}

// commentKey names a comment in a marker.
func commentKey(c github.Comment) string { return fmt.Sprint(c.Kind, "-", c.ID) }

var (
	commandLine = regexp.MustCompile(`(?i)^ {0,3}/cinch(?:[\s\p{Zs}]+(.*))?$`)
	fenceLine   = regexp.MustCompile("^[ \t]*(?:[-*+] +|\\d+[.)] +)?(`{3,}|~{3,})(.*)$")
	// quotingHTML matches what shows a command as an example, or hides it.
	quotingHTML = regexp.MustCompile(`(?is)<!--.*?(?:-->|$)|<pre\b.*?</pre>|<code\b.*?</code>|<blockquote\b.*?</blockquote>`)
	// mailQuote starts the earlier message in a reply from a mail program that does not mark each line.
	mailQuote = regexp.MustCompile(`(?i)^(?:-{3,} ?Original Message ?-{3,}|_{20,})\s*$`)
	// idLike also takes what is a digit off, so that a slip is answered and not read as the reason.
	idLike = regexp.MustCompile(`^(?:[0-9a-f]{7}|[0-9a-f]{0,7}[0-9][0-9a-f]{0,7})$`)
)

// parseCommands returns the commands in a comment, leaving out those in quotations and blocks of code.
func parseCommands(text string) []command {
	var commands []command
	fence := ""
	text = quotingHTML.ReplaceAllStringFunc(text, func(quoted string) string {
		if strings.Contains(quoted, "\n") {
			return "…"
		}
		return quoted
	})
	for line := range strings.Lines(text) {
		line = strings.TrimRight(line, " \t\r\n")
		edge := fenceLine.FindStringSubmatch(line)
		switch {
		case fence != "":
			if edge != nil && strings.HasPrefix(edge[1], fence) && edge[2] == "" {
				fence = ""
			}
		case edge != nil && !strings.Contains(edge[2], "`"):
			fence = edge[1]
		case mailQuote.MatchString(line):
			return commands
		default:
			if found := commandLine.FindStringSubmatch(line); found != nil {
				commands = append(commands, parseCommand(found[1]))
			}
		}
	}
	return commands
}

func parseCommand(rest string) command {
	const shortestID = 6
	next := func() (word, after string) {
		word = strings.TrimLeftFunc(rest, isSeparator)
		if end := strings.IndexFunc(word, isSeparator); end >= 0 {
			word, after = word[:end], word[end:]
		}
		return strings.ToLower(strings.Trim(word, "`*#:;.()[]\"'")), after
	}
	var c command
	c.verb, rest = next()
	for word, after := next(); len(word) >= shortestID && idLike.MatchString(word); word, after = next() {
		c.ids, rest = append(c.ids, word), after
	}
	c.reason = clip(strings.TrimSpace(strings.TrimLeft(rest, " \t,:-–—")), longestReason)
	return c
}

func isSeparator(r rune) bool { return r == ',' || unicode.IsSpace(r) }
