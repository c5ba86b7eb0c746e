// Package rawjson indexes JSON text in place, so that a few fields of millions of records can be read
// without allocating. Values stay text until somebody asks for them.
package rawjson

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
)

// Limits on one document.
const (
	MaxDepth  = 128
	MaxValues = 4 << 20
)

// Errors of Parse. None quotes the text.
var (
	ErrSyntax   = errors.New("the JSON is malformed")
	ErrCutShort = errors.New("the JSON is cut short")
	ErrTooDeep  = fmt.Errorf("the JSON is nested deeper than the limit of %d levels", MaxDepth)
	ErrTooMany  = fmt.Errorf("the record holds more than the limit of %d JSON values", MaxValues)
)

// A node is one value. Its children follow it directly, and next is the index after the last of them.
type node struct {
	kind                Kind
	escaped, keyEscaped bool
	keyStart, keyEnd    int32
	start, end, next    int32
}

// A Document is the index of one JSON value. It is meant to be reused: Parse invalidates every Value from before.
type Document struct {
	text  []byte
	nodes []node
	err   error
}

// Parse indexes the value at the start of text and returns the offset after it, or that of the error.
func (d *Document) Parse(text []byte) (Value, int, error) {
	d.text, d.nodes, d.err = text, d.nodes[:0], nil
	end := d.value(SkipSpace(text, 0), 0, 0, 0, false)
	if d.err != nil {
		return Value{}, end, d.err
	}
	return Value{doc: d}, end, nil
}

// ParseAll is Parse for a text that must hold exactly one value.
func (d *Document) ParseAll(text []byte) (Value, error) {
	v, end, err := d.Parse(text)
	if err == nil && SkipSpace(text, end) < len(text) {
		return Value{}, ErrSyntax
	}
	return v, err
}

// SkipSpace returns the offset of the first byte from i on that is not white space.
func SkipSpace(text []byte, i int) int {
	for i < len(text) && text[i] <= ' ' && (text[i] == ' ' || text[i] == '\n' || text[i] == '\r' || text[i] == '\t') {
		i++
	}
	return i
}

func (d *Document) fail(i int) int {
	if d.err = ErrSyntax; i >= len(d.text) {
		d.err = ErrCutShort
	}
	return min(i, len(d.text))
}

func (d *Document) value(i, depth, keyStart, keyEnd int, keyEscaped bool) int {
	text := d.text
	if i >= len(text) {
		return d.fail(i)
	}
	at := len(d.nodes)
	if at >= MaxValues {
		d.err = ErrTooMany
		return i
	}
	d.nodes = append(d.nodes, node{})
	start, escaped := i, false
	var kind Kind
	switch text[i] {
	case '"':
		kind = String
		i, escaped = d.quoted(i)
	case '{':
		kind, i = Object, d.members(i, depth+1)
	case '[':
		kind, i = Array, d.elements(i, depth+1)
	case 't':
		kind, i = Bool, d.literal(i, "true")
	case 'f':
		kind, i = Bool, d.literal(i, "false")
	case 'n':
		kind, i = Null, d.literal(i, "null")
	default:
		kind, i = Number, d.number(i)
	}
	n := &d.nodes[at]
	n.kind, n.escaped, n.keyEscaped = kind, escaped, keyEscaped
	n.keyStart, n.keyEnd = int32(keyStart), int32(keyEnd)
	n.start, n.end, n.next = int32(start), int32(i), int32(len(d.nodes))
	return i
}

func (d *Document) members(i, depth int) int {
	if depth > MaxDepth {
		d.err = ErrTooDeep
		return i
	}
	text := d.text
	if i = SkipSpace(text, i+1); i < len(text) && text[i] == '}' {
		return i + 1
	}
	for i < len(text) && text[i] == '"' {
		keyEnd, escaped := d.quoted(i)
		if d.err != nil {
			return keyEnd
		}
		colon := SkipSpace(text, keyEnd)
		if colon >= len(text) || text[colon] != ':' {
			return d.fail(colon)
		}
		if i = d.value(SkipSpace(text, colon+1), depth, i+1, keyEnd-1, escaped); d.err != nil {
			return i
		}
		if i = SkipSpace(text, i); i < len(text) && text[i] == '}' {
			return i + 1
		}
		if i >= len(text) || text[i] != ',' {
			break
		}
		i = SkipSpace(text, i+1)
	}
	return d.fail(i)
}

func (d *Document) elements(i, depth int) int {
	if depth > MaxDepth {
		d.err = ErrTooDeep
		return i
	}
	text := d.text
	if i = SkipSpace(text, i+1); i < len(text) && text[i] == ']' {
		return i + 1
	}
	for {
		if i = d.value(i, depth, 0, 0, false); d.err != nil {
			return i
		}
		if i = SkipSpace(text, i); i < len(text) && text[i] == ']' {
			return i + 1
		}
		if i >= len(text) || text[i] != ',' {
			return d.fail(i)
		}
		i = SkipSpace(text, i+1)
	}
}

// quoted scans the string that opens at i, eight bytes at a time while none of them is special.
func (d *Document) quoted(i int) (end int, escaped bool) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	text := d.text
	for i++; i < len(text); {
		if i+8 <= len(text) {
			w := binary.LittleEndian.Uint64(text[i:])
			special := (((w ^ ones*'"') - ones) | ((w ^ ones*'\\') - ones) | (w - ones*' ')) &^ w & highs
			if special == 0 {
				i += 8
				continue
			}
			i += bits.TrailingZeros64(special) / 8
		}
		switch c := text[i]; {
		case c == '"':
			return i + 1, escaped
		case c == '\\':
			escaped = true
			if i+1 < len(text) && text[i+1] == '"' {
				i += 2
			} else if i = d.escape(i + 1); d.err != nil {
				return i, false
			}
		case c < ' ':
			return d.fail(i), false
		default:
			i++
		}
	}
	return d.fail(i), false
}

func (d *Document) escape(i int) int {
	if i >= len(d.text) {
		return d.fail(i)
	}
	switch d.text[i] {
	case '\\', '/', 'b', 'f', 'n', 'r', 't':
		return i + 1
	case 'u':
		for j := i + 1; j <= i+4; j++ {
			if j >= len(d.text) || !isHex(d.text[j]) {
				return d.fail(j)
			}
		}
		return i + 5
	}
	return d.fail(i)
}

func isHex(c byte) bool { return c-'0' < 10 || (c|0x20)-'a' < 6 }

func (d *Document) literal(i int, word string) int {
	for j := range len(word) {
		if i+j >= len(d.text) || d.text[i+j] != word[j] {
			return d.fail(i + j)
		}
	}
	return i + len(word)
}

func (d *Document) number(i int) int {
	text := d.text
	if text[i] == '-' {
		i++
	}
	if i < len(text) && text[i] == '0' {
		i++
	} else {
		i = d.digits(i)
	}
	if d.err == nil && i < len(text) && text[i] == '.' {
		i = d.digits(i + 1)
	}
	if d.err == nil && i < len(text) && text[i]|0x20 == 'e' {
		if i++; i < len(text) && (text[i] == '+' || text[i] == '-') {
			i++
		}
		i = d.digits(i)
	}
	return i
}

func (d *Document) digits(i int) int {
	start := i
	for i < len(d.text) && d.text[i]-'0' < 10 {
		i++
	}
	if i == start {
		return d.fail(i)
	}
	return i
}
