// Package memo remembers a number for each of many texts, at the price of one cache miss a lookup.
package memo

import "hash/maphash"

// A Table keeps 96 bits of hash in the place of each text. The seeds are random, so nobody can choose texts that
// collide, and among ten million the chance that two do is below one in 10^15. The zero value is empty.
type Table struct {
	slots  []slot
	length int
}

// A Key stands for a text.
type Key struct {
	hash  uint64 // never 0
	check uint32
}

type slot struct {
	hash   uint64
	check  uint32
	number int32
}

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

// KeyOf returns the Key of a text.
func KeyOf(text []byte) Key {
	return Key{maphash.Bytes(seeds[0], text) | 1<<63, uint32(maphash.Bytes(seeds[1], text))}
}

// Get returns the number that was put under a key.
func (t *Table) Get(k Key) (number int32, ok bool) {
	if len(t.slots) == 0 {
		return 0, false
	}
	s := t.find(k)
	return s.number, s.hash != 0
}

func (t *Table) find(k Key) *slot {
	mask := uint64(len(t.slots) - 1)
	for at := k.hash & mask; ; at = (at + 1) & mask {
		if s := &t.slots[at]; s.hash == k.hash && s.check == k.check || s.hash == 0 {
			return s
		}
	}
}

// Put remembers a number under a key that is new.
func (t *Table) Put(k Key, number int32) {
	if t.length >= len(t.slots)/2 {
		old := t.slots
		t.slots = make([]slot, max(64, 2*len(old)))
		for _, s := range old {
			if s.hash != 0 {
				*t.find(Key{s.hash, s.check}) = s
			}
		}
	}
	*t.find(k) = slot{k.hash, k.check, number}
	t.length++
}
