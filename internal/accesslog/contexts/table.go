// Package contexts interns the contexts of logged requests, without the fields that would make every request
// distinct and that no policy reads.
//
// A field is dropped if its name is that of a request id, a timestamp or a secret, if any of its values is a
// token, if it has more than MaxValues values, or if a digest has dropped it. Whatever holds for part of a log
// holds for the whole, so neither the order of lines nor a detour through digests changes the outcome.
package contexts

import (
	"bytes"
	"hash/maphash"
	"maps"
	"slices"
	"sync"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
)

// MaxValues is the most distinct values that a field may have and be kept although no policy reads it.
const MaxValues = 20_000

// omitted stands in the place of a dropped value, so that it can never be taken for an absent one.
const omitted = `{"__omitted":true}`

// A field is a place in contexts, whatever the action.
type field struct {
	children map[string]*field
	// read says that a policy looks at the field or into it, and whole that it uses all that is inside.
	read, whole bool
	dropped     bool
	values      map[uint64]struct{}
}

func (f *field) child(name []byte) *field {
	c := f.children[string(name)]
	if c == nil {
		if c = (&field{read: f.whole, whole: f.whole}); f.children == nil {
			f.children = map[string]*field{}
		}
		f.children[string(name)] = c
	}
	return c
}

func (f *field) at(path []string) *field {
	for _, name := range path {
		f = f.child([]byte(name))
	}
	return f
}

// A Table numbers distinct contexts. While logs are read, it is used only through Caches.
type Table struct {
	mutex   sync.Mutex
	root    field
	dropped [][]string // in the order in which they were dropped
	numbers map[string]int32
	texts   []string // canonical JSON
	seed    maphash.Seed
	scratch rawjson.Document
}

// NewTable returns a Table that keeps whatever is read.
func NewTable(reads []Read) *Table {
	t := &Table{numbers: map[string]int32{}, seed: maphash.MakeSeed()}
	for _, r := range reads {
		for i := range r.Path {
			t.root.at(r.Path[:i+1]).read = true
		}
		if r.Whole {
			t.root.at(r.Path).readWhole()
		}
	}
	return t
}

func (f *field) readWhole() {
	f.read, f.whole = true, true
	for _, c := range f.children {
		c.readWhole()
	}
}

// Text returns a context as JSON, with a mark in the place of each dropped value.
func (t *Table) Text(n int32) string { return t.texts[n] }

// Settle returns, for the number of each context, its number without the fields that were dropped after it came.
func (t *Table) Settle() []int32 {
	settled := make([]int32, len(t.texts))
	for n := range settled {
		if settled[n] = int32(n); len(t.dropped) > 0 {
			settled[n] = t.intern(t.parse(int32(n)))
		}
	}
	for n := len(settled); n < len(t.texts); n++ {
		settled = append(settled, int32(n))
	}
	return settled
}

func (t *Table) parse(n int32) rawjson.Value {
	v, _ := t.scratch.ParseAll([]byte(t.texts[n])) // the table wrote the text itself
	return v
}

func (t *Table) intern(context rawjson.Value) int32 {
	text := appendKept(nil, context, &t.root)
	n, ok := t.numbers[string(text)]
	if !ok {
		n, t.texts = int32(len(t.texts)), append(t.texts, string(text))
		t.numbers[t.texts[n]] = n
	}
	return n
}

// appendKept appends a record in canonical form. Null counts as absent.
func appendKept(dst []byte, record rawjson.Value, f *field) []byte {
	dst = append(dst, '{')
	for _, member := range record.SortedMembers() {
		if member.Kind() == rawjson.Null {
			continue
		}
		dst = append(rawjson.AppendString(rawjson.Comma(dst), member.Key()), ':')
		switch c := f.child(member.Key()); {
		case c.dropped:
			dst = append(dst, omitted...)
		case isRecord(member):
			dst = appendKept(dst, member, c)
		default:
			dst = member.AppendCanonical(dst)
		}
	}
	return append(dst, '}')
}

// isRecord tells a record from the objects that may stand for one value, and so must stay whole: __entity,
// __extn, their implicit forms, and __omitted.
func isRecord(v rawjson.Value) bool {
	if v.Kind() != rawjson.Object {
		return false
	}
	if v.Len() == 1 {
		return !bytes.HasPrefix(v.First().Key(), []byte("__"))
	}
	has := func(name string) bool { return v.Get(name).Kind() != rawjson.Missing }
	return v.Len() != 2 || (!has("type") || !has("id")) && (!has("fn") || !has("arg") && !has("args"))
}

// isOmitted reports whether a value is the mark of a dropped one, or a set with such a mark inside.
func isOmitted(v rawjson.Value) bool {
	return v.Kind() >= rawjson.Array && bytes.Contains(v.Raw(), []byte(`{"__omitted":`))
}

// observe drops the fields that a context shows to be of no use.
func (t *Table) observe(record rawjson.Value, f *field, path []string) {
	for _, member := range record.SortedMembers() {
		c := f.child(member.Key())
		switch {
		case c.dropped || c.whole || member.Kind() == rawjson.Null:
		case isRecord(member):
			t.observe(member, c, append(path, string(member.Key())))
		case !c.read && t.useless(member, c):
			c.dropped, c.values = true, nil
			t.dropped = append(t.dropped, append(slices.Clone(path), string(member.Key())))
		}
	}
}

func (t *Table) useless(v rawjson.Value, f *field) bool {
	if v.Kind() == rawjson.Bool {
		return false
	}
	if isOmitted(v) || isToken(v.Text()) {
		return true
	}
	if f.values == nil {
		if isNoiseName(v.Key()) {
			return true
		}
		f.values = map[uint64]struct{}{}
	}
	f.values[maphash.Bytes(t.seed, v.AppendCanonical(nil))] = struct{}{}
	return len(f.values) > MaxValues
}

// Dropped returns the paths of the dropped fields, sorted.
func (t *Table) Dropped() [][]string { return t.root.droppedBelow(nil) }

func (f *field) droppedBelow(path []string) [][]string {
	if f.dropped {
		return [][]string{slices.Clone(path)}
	}
	var paths [][]string
	for _, name := range slices.Sorted(maps.Keys(f.children)) {
		paths = append(paths, f.children[name].droppedBelow(append(path, name))...)
	}
	return paths
}
