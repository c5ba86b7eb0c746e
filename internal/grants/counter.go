package grants

// A Counter adds up weighted rows by principal, eight principals to an addition.
type Counter struct {
	sums []float64
	// lanes holds a byte for each principal, which counts the pending rows. Those all have one weight.
	lanes   [][8]uint64
	pending int
	weight  float64
}

// NewCounter returns a Counter for rows of some number of words.
func NewCounter(words int) *Counter {
	return &Counter{sums: make([]float64, 64*words), lanes: make([][8]uint64, words)}
}

// Add counts a row.
func (c *Counter) Add(row Bits, weight float64) {
	const lowest, full = 0x0101010101010101, 255
	if weight != c.weight || c.pending == full {
		c.Sums()
	}
	c.weight, c.pending = weight, c.pending+1
	for i, word := range row {
		if word != 0 {
			l := &c.lanes[i]
			l[0], l[1], l[2], l[3] = l[0]+word&lowest, l[1]+word>>1&lowest, l[2]+word>>2&lowest, l[3]+word>>3&lowest
			l[4], l[5], l[6], l[7] = l[4]+word>>4&lowest, l[5]+word>>5&lowest, l[6]+word>>6&lowest, l[7]+word>>7&lowest
		}
	}
}

// Sums returns each principal's sum over the rows so far.
func (c *Counter) Sums() []float64 {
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
