package progress

import (
	"fmt"
	"strconv"
	"strings"
)

const barCells = 24

func (t *Task) line() string { return t.what + ": " + t.status() }

// bar fits within width columns: a line that wraps cannot be erased.
func (t *Task) bar(width int) string {
	text := t.line()
	if t.total > 0 {
		filled := int(t.share() * barCells)
		text = fmt.Sprintf("%s [%-*s] %s", t.what, barCells, strings.Repeat("=", filled), t.status())
	}
	if runes := []rune(text); len(runes) >= width {
		return string(runes[:width-1])
	}
	return text
}

func (t *Task) share() float64 { return min(1, max(0, float64(t.done.Load())/float64(t.total))) }

func (t *Task) status() string {
	switch {
	case t.total <= 0 && t.bytes:
		return size(t.done.Load())
	case t.total <= 0:
		return strconv.FormatInt(t.done.Load(), 10)
	case t.bytes:
		return fmt.Sprintf("%d%% of %s", int(t.share()*100), size(t.total))
	default:
		return fmt.Sprintf("%d%%", int(t.share()*100))
	}
}

func size(bytes int64) string {
	switch n := float64(bytes); {
	case n >= 1<<30:
		return fmt.Sprintf("%.1f GiB", n/(1<<30))
	case n >= 1<<20:
		return fmt.Sprintf("%.1f MiB", n/(1<<20))
	default:
		return fmt.Sprintf("%.0f KiB", n/(1<<10))
	}
}
