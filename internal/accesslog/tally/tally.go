// Package tally counts the uses of distinct requests, day by day, in as little memory as it can.
package tally

import (
	"math/bits"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
)

// A Key is a request and its decision, by the numbers that the reader gave their parts.
type Key struct {
	Principal, Action, Resource, Context, Entities int32
	Allowed                                        bool
}

func (k Key) hash() uint32 {
	pair := func(a, b int32) uint64 { return uint64(uint32(a))<<32 | uint64(uint32(b)) }
	h := Mix(pair(k.Principal, k.Resource)) ^ pair(k.Action, k.Context)
	if h = Mix(h) ^ uint64(uint32(k.Entities))<<1; k.Allowed {
		h ^= 1
	}
	return uint32(Mix(h) >> 32)
}

// Mix spreads the bits of n. Digests keep its results, so it must not change.
func Mix(n uint64) uint64 {
	high, low := bits.Mul64(n^0x2d358dccaa6c78a5, 0x9e3779b97f4a7c15)
	return high ^ low
}

// A use is a Span packed: the day, and the seconds within it of the first and the last use.
type use struct {
	times uint64
	count int64
}

const (
	secondBits = 17
	secondMask = 1<<secondBits - 1
)

func pack(s format.Span) use {
	day := s.First / format.SecondsPerDay
	start := day * format.SecondsPerDay
	return use{uint64(day<<(2*secondBits) | (s.First-start)<<secondBits | (s.Last - start)), s.Count}
}

func (u use) day() int64 { return int64(u.times >> (2 * secondBits)) }

func (u use) span() format.Span {
	start := u.day() * format.SecondsPerDay
	return format.Span{First: start + int64(u.times>>secondBits&secondMask), Last: start + int64(u.times&secondMask), Count: u.count}
}

func (u *use) join(other use, overlapping bool) {
	u.times = min(u.times, other.times)&^secondMask | max(u.times&secondMask, other.times&secondMask)
	if overlapping {
		u.count = max(u.count, other.count)
	} else {
		u.count += other.count
	}
}

// An entry holds the uses of its latest day itself, since logs mostly run forward and most requests are rare.
type entry struct {
	Key
	latest use
	// earlier is 1 more than the index of the other days in Table.earlier, or 0.
	earlier int32
}

const pageSize = 1 << 10

// A Table maps requests to their uses. The zero value is empty.
type Table struct {
	pages   []*[pageSize]entry // pages, so that growing copies nothing
	length  int32
	slots   []uint64 // open addressing: a hash, and below it 1 more than the entry's index
	earlier [][]use  // each sorted by day
	// prefetched only keeps the compiler from dropping the loads of Prefetch.
	prefetched uint64
	places     []uint32
}

// Len returns the number of distinct requests.
func (t *Table) Len() int32 { return t.length }

func (t *Table) entry(i int32) *entry { return &t.pages[uint32(i)/pageSize][uint32(i)%pageSize] }

// Key returns the ith request.
func (t *Table) Key(i int32) Key { return t.entry(i).Key }

// Spans appends the uses of the ith request, a Span a day and in order.
func (t *Table) Spans(dst []format.Span, i int32) []format.Span {
	e := t.entry(i)
	if e.earlier != 0 {
		for _, u := range t.earlier[e.earlier-1] {
			dst = append(dst, u.span())
		}
	}
	return append(dst, e.latest.span())
}

// Prefetch loads the places where n requests would be. Each step is taken for all of them before the next,
// in a loop short enough for their cache misses to overlap.
func (t *Table) Prefetch(n int, key func(int) Key) {
	if len(t.slots) == 0 {
		return
	}
	places := t.places[:0]
	for i := range n {
		places = append(places, key(i).hash()&uint32(len(t.slots)-1))
	}
	for i, at := range places {
		places[i] = max(uint32(t.slots[at]), 1) - 1
	}
	for _, i := range places {
		e := t.entry(int32(i))
		t.prefetched += uint64(e.Principal) + uint64(e.earlier)
	}
	t.places = places
}

// Add counts uses of a request.
func (t *Table) Add(k Key, s format.Span) { t.add(k, pack(s), false) }

// AddOverlapping counts uses of which some may have been counted already: the day keeps the higher count.
func (t *Table) AddOverlapping(k Key, s format.Span) { t.add(k, pack(s), true) }

func (t *Table) add(k Key, u use, overlapping bool) {
	if int(t.length) >= len(t.slots)/4*3 {
		t.grow()
	}
	hash, mask := k.hash(), uint32(len(t.slots)-1)
	at := hash & mask
	for ; t.slots[at] != 0; at = (at + 1) & mask {
		if slot := t.slots[at]; uint32(slot>>32) == hash {
			if e := t.entry(int32(uint32(slot)) - 1); e.Key == k {
				t.addDay(e, u, overlapping)
				return
			}
		}
	}
	if t.length%pageSize == 0 {
		t.pages = append(t.pages, new([pageSize]entry))
	}
	*t.entry(t.length) = entry{Key: k, latest: u}
	t.length++
	t.slots[at] = uint64(hash)<<32 | uint64(t.length)
}

func (t *Table) addDay(e *entry, u use, overlapping bool) {
	if u.day() == e.latest.day() {
		e.latest.join(u, overlapping)
		return
	}
	if e.earlier == 0 {
		t.earlier = append(t.earlier, nil)
		e.earlier = int32(len(t.earlier))
	}
	days := &t.earlier[e.earlier-1]
	if u.day() > e.latest.day() {
		*days, e.latest = append(*days, e.latest), u
		return
	}
	at, found := slices.BinarySearchFunc(*days, u.day(), func(u use, day int64) int { return int(u.day() - day) })
	if found {
		(*days)[at].join(u, overlapping)
	} else {
		*days = slices.Insert(*days, at, u)
	}
}

func (t *Table) grow() {
	old := t.slots
	t.slots = make([]uint64, max(64, 2*len(old)))
	mask := uint32(len(t.slots) - 1)
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		at := uint32(slot>>32) & mask
		for t.slots[at] != 0 {
			at = (at + 1) & mask
		}
		t.slots[at] = slot
	}
}
