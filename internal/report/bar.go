package report

import (
	"strings"

	"github.com/cedar-cinch/cinch/internal/tighten"
)

// A split divides a rule's grants into those in use, those that stay though unused, and those removed.
type split [3]int64

func splitOf(c tighten.Change) split {
	// A condition on the context limits grants that are in use too. They count as used.
	used := min(c.Used, c.Removed.Of)
	removed := min(c.Removed.Grants, c.Removed.Of-used)
	return split{used, c.Removed.Of - used - removed, removed}
}

// cells shares out a bar's width. A part that is not empty gets at least one cell.
func (s split) cells(width int) [3]int {
	var cells [3]int
	total, largest := s[0]+s[1]+s[2], 0
	if total == 0 {
		return cells
	}
	left := width
	for i, n := range s {
		if n > 0 {
			cells[i] = max(1, int(float64(n)/float64(total)*float64(width)+0.5))
			left -= cells[i]
		}
		if n > s[largest] {
			largest = i
		}
	}
	cells[largest] += left
	return cells
}

// The shades tell the parts apart without colour.
var (
	shades      = [3]string{"█", "▒", "·"}
	shadeColors = [3]color{blue, faint, red}
	squares     = [3]string{"🟦", "⬜", "🟥"}
)

func (p *page) shade(part, cells int) string {
	return p.paint(shadeColors[part], strings.Repeat(shades[part], cells))
}

func markdownBar(s split) string {
	const width, wordJoiner = 8, "&#8288;" // without which a narrow table wraps the bar
	var bar []string
	for part, cells := range s.cells(width) {
		for range cells {
			bar = append(bar, squares[part])
		}
	}
	return strings.Join(bar, wordJoiner)
}

// partNames returns what a legend calls the parts.
func partNames(r tighten.Removal) [3]string {
	if r.ByContext {
		return [3]string{"used", "unused but kept", "unused and limited"}
	}
	return [3]string{"used", "unused but kept", "removed"}
}
