// Package safetexttest makes hostile text, and reads output as a terminal, a runner or GitHub would.
package safetexttest

import (
	"bytes"
	"flag"
	"html"
	"regexp"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	goldmarkhtml "github.com/yuin/goldmark/renderer/html"
	"pgregory.net/rapid"
)

// RunSeeded runs a package's tests with the same random cases each time, unless -rapid.seed gives others.
func RunSeeded(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

var pieces = []string{
	"a", "octocat", "1", " ", "\t", "\n", "\r", "\r\n", "\n\n", "    ", "\x00", "\x1b[2J", "\x1b]8;;", "\u009b", "\u0085", "\u00a0",
	"\u202e", "\u200b", "\u2028", "\ufeff", "\U000e0041", "\xff", "é", "猫", "`", "``", "```", "~~~", "\\", "|", "*", "**", "_", "~~", "$",
	"[", "]", "(", ")", "[a](b)", "![a](b)", "[^1]", "[ ] ", "<", ">", "<b>", "</code>", "</details>", "<!--", "-->", "&", "&amp;", "&#64;",
	"@", "@octocat", "a@example.com", "#", "#1", "GH-1", "https://example.com", "www.example.com", ":", ":tada:", "::", "::error::", "##[", "%0A",
	"- ", "+ ", "1. ", "1)", "---", "===", ".", "/cinch accept", `"`, "'", ",",
}

// Hostile generates text out of everything that some medium acts on.
func Hostile() *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 8), func(s []string) string { return strings.Join(s, "") })
}

var (
	renderer = goldmark.New(goldmark.WithExtensions(extension.GFM, extension.Footnote), goldmark.WithRendererOptions(goldmarkhtml.WithUnsafe()))
	tag      = regexp.MustCompile(`<[^>]*>`)
	code     = regexp.MustCompile(`(?s)<code[^>]*>.*?</code>`)
	// live matches what GitHub links or replaces after it has rendered Markdown.
	live = regexp.MustCompile(`(?i)@\w|#\d|\bgh-\d|://|\bwww\.|:[a-z][a-z0-9_+-]*:`)
)

// A Rendering is Markdown as GitHub shows it.
type Rendering struct {
	// Tags is the HTML without its text, and Text the other way round.
	Tags, Text string
	// Live holds the mentions, references, addresses and emoji outside code.
	Live []string
}

// Render reads Markdown in GitHub's flavour.
func Render(t rapid.TB, markdown string) Rendering {
	t.Helper()
	var out bytes.Buffer
	if err := renderer.Convert([]byte(markdown), &out); err != nil {
		t.Fatal(err)
	}
	page := out.String()
	return Rendering{
		Tags: strings.Join(tag.FindAllString(page, -1), ""),
		Text: html.UnescapeString(tag.ReplaceAllString(page, "")),
		Live: live.FindAllString(html.UnescapeString(tag.ReplaceAllString(code.ReplaceAllString(page, " "), " ")), -1),
	}
}

// ActsOnTerminal reports whether s holds anything but visible text, line feeds and tabs.
func ActsOnTerminal(s string) bool {
	return !utf8.ValidString(s) || strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) && r != '\n' && r != '\t' })
}

// Commands returns the lines of a job's log that the runner takes for commands.
func Commands(log string) []string {
	var commands []string
	for _, line := range strings.FieldsFunc(log, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if strings.HasPrefix(strings.TrimSpace(line), "::") || strings.Contains(line, "##[") {
			commands = append(commands, line)
		}
	}
	return commands
}
