package grants

import (
	"iter"
	"math/bits"
	"sync"
)

// Bits is a set of the entities of one Domain, usually a row of principals. Operands have one length.
// The operations that counting spends its time in take four words at a step.
type Bits []uint64

// NewBits returns an empty set with room for n members.
func NewBits(n int) Bits { return make(Bits, (n+63)/64) }

// AllBits returns the set of 0 to n-1.
func AllBits(n int) Bits {
	b := NewBits(n)
	for i := range b {
		b[i] = ^uint64(0)
	}
	if n%64 != 0 {
		b[len(b)-1] = 1<<(n%64) - 1
	}
	return b
}

// Set adds i.
func (b Bits) Set(i int32) { b[i>>6] |= 1 << (i & 63) }

// Has reports whether i is a member. One beyond the set's room is not.
func (b Bits) Has(i int32) bool { return int(i>>6) < len(b) && b[i>>6]&(1<<(i&63)) != 0 }

// And keeps the members that c has too, and reports whether any are left.
func (b Bits) And(c Bits) bool {
	var left uint64
	for c = c[:len(b)]; len(b) >= 4 && len(c) >= 4; b, c = b[4:], c[4:] {
		w, x, y, z := b[0]&c[0], b[1]&c[1], b[2]&c[2], b[3]&c[3]
		b[0], b[1], b[2], b[3], left = w, x, y, z, left|(w|x)|(y|z)
	}
	for i, word := range c[:len(b)] {
		b[i] &= word
		left |= b[i]
	}
	return left != 0
}

// AndNot removes the members of c, and reports whether any are left.
func (b Bits) AndNot(c Bits) bool {
	var left uint64
	for c = c[:len(b)]; len(b) >= 4 && len(c) >= 4; b, c = b[4:], c[4:] {
		w, x, y, z := b[0]&^c[0], b[1]&^c[1], b[2]&^c[2], b[3]&^c[3]
		b[0], b[1], b[2], b[3], left = w, x, y, z, left|(w|x)|(y|z)
	}
	for i, word := range c[:len(b)] {
		b[i] &^= word
		left |= b[i]
	}
	return left != 0
}

// Or adds the members of c.
func (b Bits) Or(c Bits) {
	for c = c[:len(b)]; len(b) >= 4 && len(c) >= 4; b, c = b[4:], c[4:] {
		b[0], b[1], b[2], b[3] = b[0]|c[0], b[1]|c[1], b[2]|c[2], b[3]|c[3]
	}
	for i, word := range c[:len(b)] {
		b[i] |= word
	}
}

// Any reports whether the set has a member.
func (b Bits) Any() bool { return b.Meets(b) }

// Meets reports whether the sets share a member.
func (b Bits) Meets(c Bits) bool {
	for i, word := range c[:len(b)] {
		if b[i]&word != 0 {
			return true
		}
	}
	return false
}

// Count returns the number of members.
func (b Bits) Count() int {
	n := 0
	for ; len(b) >= 4; b = b[4:] {
		n += bits.OnesCount64(b[0]) + bits.OnesCount64(b[1]) + bits.OnesCount64(b[2]) + bits.OnesCount64(b[3])
	}
	for _, word := range b {
		n += bits.OnesCount64(word)
	}
	return n
}

// CountShared returns the number of members that c has too.
func (b Bits) CountShared(c Bits) int {
	n := 0
	for i, word := range c[:len(b)] {
		n += bits.OnesCount64(b[i] & word)
	}
	return n
}

// countOf returns how many of a list are members.
func (b Bits) countOf(list []int32) (n int) {
	for _, i := range list {
		n += int(b[i>>6] >> (i & 63) & 1)
	}
	return n
}

// Within reports whether c has every member.
func (b Bits) Within(c Bits) bool {
	for i, word := range c[:len(b)] {
		if b[i]&^word != 0 {
			return false
		}
	}
	return true
}

// Among yields, in order, the members that c has too. The sets may differ in length.
func (b Bits) Among(c Bits) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for i := range min(len(b), len(c)) {
			for word := b[i] & c[i]; word != 0; word &= word - 1 {
				if !yield(int32(i<<6 + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

// All yields the members in order.
func (b Bits) All() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for i, word := range b {
			for ; word != 0; word &= word - 1 {
				if !yield(int32(i<<6 + bits.TrailingZeros64(word))) {
					return
				}
			}
		}
	}
}

var spareBits = sync.Pool{New: func() any { return new(Bits) }}

// borrow returns a set as long as like, with undefined content. It goes back with spareBits.Put.
func borrow(like Bits) *Bits {
	b, _ := spareBits.Get().(*Bits)
	if cap(*b) < len(like) {
		*b = make(Bits, len(like))
	}
	*b = (*b)[:len(like)]
	return b
}
