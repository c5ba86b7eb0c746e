package rawjson

import (
	"bytes"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// A Kind is the type of a JSON value.
type Kind byte

// The kinds. Missing is that of the zero Value.
const (
	Missing Kind = iota
	Null
	Bool
	Number
	String
	Array
	Object
)

// A Value is a place in a Document. Every method accepts the zero Value, so lookups can be chained.
type Value struct {
	doc *Document
	at  int32
}

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if v.doc == nil {
		return Missing
	}
	return v.doc.nodes[v.at].kind
}

// Present reports whether v is something other than null or the empty string, which is how exports spell "nothing".
func (v Value) Present() bool {
	if v.doc == nil {
		return false
	}
	n := &v.doc.nodes[v.at]
	return n.kind > Null && (n.kind != String || n.end-n.start > 2)
}

// Or returns v if it is present, and otherwise other.
func (v Value) Or(other Value) Value {
	if v.Present() {
		return v
	}
	return other
}

// Raw returns the JSON text of v.
func (v Value) Raw() []byte {
	if v.doc == nil {
		return nil
	}
	n := &v.doc.nodes[v.at]
	return v.doc.text[n.start:n.end]
}

// Offset returns where v starts in the text that root was parsed from, and false if it comes from another text.
func (v Value) Offset(root Value) (int, bool) {
	if v.doc == nil || v.doc != root.doc {
		return 0, false
	}
	return int(v.doc.nodes[v.at].start), true
}

// Text returns the content of a string, or the spelling of a number or Boolean. Anything else has none.
func (v Value) Text() []byte {
	switch v.Kind() {
	case String:
		raw := v.Raw()
		if v.doc.nodes[v.at].escaped {
			return unquote(raw)
		}
		return raw[1 : len(raw)-1]
	case Number, Bool:
		return v.Raw()
	default:
		return nil
	}
}

// Is reports whether the text of v is word, in any letter case.
func (v Value) Is(word string) bool { return bytes.EqualFold(v.Text(), []byte(word)) }

func unquote(raw []byte) []byte {
	// Parse has checked the escapes, which leaves invalid UTF-8, and that comes back as U+FFFD.
	text, _ := jsontext.AppendUnquote(make([]byte, 0, len(raw)), raw)
	return text
}

// Key returns the name of v in its object.
func (v Value) Key() []byte {
	n := &v.doc.nodes[v.at]
	if n.keyEscaped {
		return unquote(v.RawKey())
	}
	return v.doc.text[n.keyStart:n.keyEnd]
}

// RawKey returns the name of v in its object as JSON text.
func (v Value) RawKey() []byte {
	n := &v.doc.nodes[v.at]
	return v.doc.text[n.keyStart-1 : n.keyEnd+1]
}

// Children yields the members of an object or the elements of an array.
func (v Value) Children(yield func(Value) bool) {
	if v.doc == nil {
		return
	}
	nodes := v.doc.nodes
	for i := v.at + 1; i < nodes[v.at].next; i = nodes[i].next {
		if !yield(Value{v.doc, i}) {
			return
		}
	}
}

// First returns the first child of v.
func (v Value) First() Value {
	for child := range v.Children {
		return child
	}
	return Value{}
}

// Len counts the children of v.
func (v Value) Len() int {
	n := 0
	for range v.Children {
		n++
	}
	return n
}

// Get returns the first member of an object whose key folds to name.
func (v Value) Get(name string) Value {
	if v.Kind() != Object {
		return Value{}
	}
	for member := range v.Children {
		if key := member.Key(); len(key) >= len(name) && foldsTo(key, name) {
			return member
		}
	}
	return Value{}
}

// folded maps a byte of a key to its lower case, and a separator to 0.
var folded = func() (table [256]byte) {
	for c := range table {
		table[c] = byte(c)
	}
	for c := 'A'; c <= 'Z'; c++ {
		table[c] = byte(c - 'A' + 'a')
	}
	for _, c := range "_-. @" {
		table[c] = 0
	}
	return table
}()

// AppendFolded appends key in lower case and without separators, so that eventTime, EVENT_TIME and "Event time" agree.
func AppendFolded(dst, key []byte) []byte {
	for _, c := range key {
		if c = folded[c]; c != 0 {
			dst = append(dst, c)
		}
	}
	return dst
}

// Fold is AppendFolded for strings.
func Fold(key string) string { return string(AppendFolded(nil, []byte(key))) }

func foldsTo(key []byte, name string) bool {
	i := 0
	for _, c := range key {
		if c = folded[c]; c == 0 {
			continue
		}
		if i == len(name) || c != name[i] {
			return false
		}
		i++
	}
	return i == len(name)
}

// AppendString appends text as a JSON string.
func AppendString[T string | []byte](dst []byte, text T) []byte {
	// The only error is invalid UTF-8, which is written as U+FFFD.
	dst, _ = jsontext.AppendQuote(dst, text)
	return dst
}

// SortedMembers returns the members of an object by key. Of those that share a key, the last remains.
func (v Value) SortedMembers() []Value {
	members := slices.Collect(v.Children)
	slices.Reverse(members)
	slices.SortStableFunc(members, func(a, b Value) int { return bytes.Compare(a.Key(), b.Key()) })
	return slices.CompactFunc(members, func(a, b Value) bool { return bytes.Equal(a.Key(), b.Key()) })
}

// AppendCanonical appends v without white space, with sorted keys and with one spelling of each string.
func (v Value) AppendCanonical(dst []byte) []byte {
	switch v.Kind() {
	case Object:
		dst = append(dst, '{')
		for _, member := range v.SortedMembers() {
			dst = append(AppendString(Comma(dst), member.Key()), ':')
			dst = member.AppendCanonical(dst)
		}
		return append(dst, '}')
	case Array:
		dst = append(dst, '[')
		for element := range v.Children {
			dst = element.AppendCanonical(Comma(dst))
		}
		return append(dst, ']')
	case String:
		return AppendString(dst, v.Text())
	default:
		return append(dst, v.Raw()...)
	}
}

// Comma appends a comma unless dst ends where an object or array opens.
func Comma(dst []byte) []byte {
	if last := dst[len(dst)-1]; last == '{' || last == '[' {
		return dst
	}
	return append(dst, ',')
}
