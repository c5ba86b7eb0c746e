package report

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/aymanbagabas/go-udiff"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

// writeDiff writes a unified diff of the bytes on disk, so that it applies whatever their line ends and
// encoding. Only for a terminal, which applies nothing, are hidden characters escaped.
func writeDiff(w io.Writer, files []policy.Rewrite, o Options) error {
	var b strings.Builder
	for _, f := range files {
		name := diffPath(f.File.Path, o.Dir)
		before, after := string(f.File.Data), string(f.Data)
		diff, err := udiff.ToUnified(diffLabel("a/"+name), diffLabel("b/"+name), before, udiff.Lines(before, after), udiff.DefaultContextLines)
		if err != nil {
			return fmt.Errorf("comparing the two versions of %s: %w", f.File.Path, err)
		}
		b.WriteString(diff)
	}
	if o.Width == 0 && !o.Color {
		return write(w, b.String())
	}
	p := newPage(o)
	p.diff("", b.String())
	return write(w, p.String())
}

// diffPath returns a path that git and patch accept, which is neither absolute nor starts with "..".
func diffPath(file, dir string) string {
	if !filepath.IsLocal(file) {
		if inside, err := filepath.Rel(dir, file); err == nil && filepath.IsLocal(inside) {
			return filepath.ToSlash(inside)
		}
	}
	return strings.TrimPrefix(file, "/")
}

// diffLabel marks where an odd name ends, as git does.
func diffLabel(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool { return r < ' ' || r == '"' || r == '\\' }) {
		if strings.Contains(name, " ") {
			return name + "\t"
		}
		return name
	}
	var b strings.Builder
	for _, c := range []byte(name) {
		if c < ' ' || c == '"' || c == '\\' {
			fmt.Fprintf(&b, `\%03o`, c)
		} else {
			b.WriteByte(c)
		}
	}
	return `"` + b.String() + `"`
}

// diff colours the lines of a diff, which need not be safe.
func (p *page) diff(indent, text string) {
	for line := range strings.Lines(safetext.Lines(text)) {
		line = strings.TrimSuffix(line, "\n")
		switch {
		case strings.HasPrefix(line, "+"):
			line = p.paint(green, line)
		case strings.HasPrefix(line, "-"):
			line = p.paint(red, line)
		case strings.HasPrefix(line, "@"):
			line = p.paint(cyan, line)
		}
		p.line(indent + line)
	}
}
