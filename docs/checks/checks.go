// Package checks embeds the lint checks' pages, so that the terminal shows the text that the docs do.
package checks

import "embed"

//go:embed *.md
var pages embed.FS

// Page returns a check's page in Markdown, or "" if it has none.
func Page(name string) string {
	page, err := pages.ReadFile(name + ".md")
	if err != nil {
		return ""
	}
	return string(page)
}
