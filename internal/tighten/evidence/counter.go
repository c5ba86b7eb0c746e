package evidence

import "github.com/cedar-cinch/cinch/internal/grants"

// A counter adds up weighted rows by principal, eight principals to an addition.
type counter struct {
	sums []float64
	// lanes holds a byte for each principal, which counts the pending rows. Those all have one weight.
	lanes   [][8]uint64
	pending int
	weight  float64
}

func newCounter(words int) *counter {
	return &counter{sums: make([]float64, 64*words), lanes: make([][8]uint64, words)}
}

func (c *counter) add(row grants.Bits, weight float64) {
	const lowest, full = 0x0101010101010101, 255
	if weight != c.weight || c.pending == full {
		c.flush()
	}
	c.weight, c.pending = weight, c.pending+1
	for i, word := range row {
		if word != 0 {
			for shift, lanes := 0, &c.lanes[i]; shift < 8; shift++ {
				lanes[shift] += word >> shift & lowest
			}
		}
	}
}

// flush returns the sums of all the rows so far.
func (c *counter) flush() []float64 {
	for i := range c.lanes {
		for shift, lane := range &c.lanes[i] {
			for p := 64*i + shift; lane != 0; p, lane = p+8, lane>>8 {
				c.sums[p] += c.weight * float64(lane&0xff)
			}
		}
	}
	clear(c.lanes)
	c.pending = 0
	return c.sums
}
