package report

import (
	"strings"

	"github.com/cedar-cinch/cinch/internal/tighten"
)

// siblings are the other changes to a rule, and the grants that they remove together.
type siblings struct {
	ids    []string
	grants int64
	exact  bool
}

// alongside finds what c's counts leave out: a grant is counted under the first change that removes it.
func alongside(c tighten.Change, changes []tighten.Change) siblings {
	s := siblings{exact: true}
	for _, other := range changes {
		if other.Rule == c.Rule && other.ID != c.ID && !other.Removed.ByContext {
			s = siblings{append(s.ids, other.ID), s.grants + other.Removed.Grants, s.exact && other.Removed.Exact}
		}
	}
	s.grants = min(s.grants, max(c.Removed.Of-c.Used, 0))
	return s
}

// A split divides a rule's grants into those in use, those that stay though unused, those that a change removes
// and those that its siblings remove.
type split [4]int64

func splitOf(c tighten.Change, others siblings) split {
	// A condition on the context limits grants that are in use too. They count as used.
	used := min(c.Used, c.Removed.Of)
	unused := c.Removed.Of - used - others.grants
	removed := min(c.Removed.Grants, unused)
	return split{used, unused - removed, removed, others.grants}
}

// cells shares out a bar's width. A part that is not empty gets at least one cell.
func (s split) cells(width int) [4]int {
	var cells [4]int
	total, largest := s[0]+s[1]+s[2]+s[3], 0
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
	shades      = [4]string{"█", "▒", "·", "-"}
	shadeColors = [4]color{blue, faint, red, faint}
	squares     = [4]string{"🟦", "⬜", "🟥", "🟧"}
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
