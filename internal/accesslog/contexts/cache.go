package contexts

import (
	"github.com/cedar-cinch/cinch/internal/accesslog/memo"
	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
)

// A Cache lets one goroutine number contexts without a lock, and without allocating for one that it has seen.
type Cache struct {
	table   *Table
	numbers memo.Table
	// dropped mirrors the first known of the table's dropped fields.
	dropped field
	known   int
	key     []byte
}

// NewCache returns an empty Cache.
func (t *Table) NewCache() *Cache { return &Cache{table: t} }

// Number returns the number of a context, which is a JSON object.
func (c *Cache) Number(context rawjson.Value) int32 {
	c.key = appendKey(c.key[:0], context, &c.dropped)
	key := memo.KeyOf(c.key)
	if n, ok := c.numbers.Get(key); ok {
		return n
	}
	t := c.table
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.observe(context, &t.root, nil)
	for ; c.known < len(t.dropped); c.known++ {
		c.dropped.at(t.dropped[c.known]).dropped = true
	}
	n := t.intern(context)
	c.numbers.Put(key, n)
	return n
}

// appendKey appends what tells one context from another, as the log spells it.
func appendKey(dst []byte, record rawjson.Value, f *field) []byte {
	if f.children == nil || record.Kind() != rawjson.Object {
		return append(dst, record.Raw()...)
	}
	dst = append(dst, '{')
	for member := range record.Children {
		dst = append(append(dst, member.RawKey()...), ':')
		switch c := f.children[string(member.Key())]; {
		case c == nil || member.Kind() == rawjson.Null:
			dst = append(dst, member.Raw()...)
		case !c.dropped:
			dst = appendKey(dst, member, c)
		}
		dst = append(dst, ',')
	}
	return append(dst, '}')
}
