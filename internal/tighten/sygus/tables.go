package sygus

import (
	_ "embed"
	"fmt"
	"math/big"
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

//go:embed prelude.smt2
var prelude string

var unprintable = regexp.MustCompile(`[^A-Za-z0-9_]+`)

func attributeFunction(number int, name types.String) string {
	return fmt.Sprintf("attribute%d.%.40s", number, unprintable.ReplaceAllString(string(name), "_"))
}

func patternFunction(number int) string { return fmt.Sprintf("like%d", number) }

type tables struct {
	*encoder
	out strings.Builder
	// reached holds, by type and name, the entities that a term can evaluate to.
	reached [][]types.EntityUID
}

// definitions returns the prelude and as much of the store as the compiled terms can reach from the values
// numbered so far. A value that gets its number later is missing from the tables.
func (e *encoder) definitions() string {
	t := &tables{encoder: e}
	t.out.WriteString("(set-logic ALL)\n" + prelude + "\n; The entity store.\n")
	t.explore()
	t.defineTags()
	t.defineAttributes()
	t.defineSets()
	t.defineAddresses()
	for i, pattern := range e.patterns.items {
		t.defineTest(patternFunction(i), "Text", "text", e.strings.items, func(v types.Value) bool {
			text, _ := v.(types.String)
			return pattern.Match(text)
		})
	}
	return t.out.String()
}

// explore numbers the attributes and tags of all that has a number, until nothing new turns up.
func (t *tables) explore() {
	for nextUID, nextRecord := 0, 0; nextUID < len(t.uids.items) || nextRecord < len(t.records.items); {
		var e types.Entity
		if nextUID < len(t.uids.items) {
			e, _ = t.entities.Get(t.uids.items[nextUID])
			nextUID++
		} else {
			e.Attributes, _ = t.records.items[nextRecord].(types.Record)
			nextRecord++
		}
		for _, name := range t.attributes.items {
			t.member(e.Attributes, name)
		}
		if t.called["getTag"] {
			t.tags(e)
		}
	}
	for _, ofType := range t.types.items {
		t.reached = append(t.reached, ofType.items)
	}
}

const (
	unary  = "((a Value))"
	binary = "((a Value) (b Value))"
)

func (t *tables) define(name, parameters, sort string, body term) {
	t.out.WriteString(apply("define-fun", name, parameters, sort, body) + "\n")
}

// defineTest defines a predicate on numbered values by listing those that satisfy it.
func (t *tables) defineTest(name, constructor, selector string, values []types.Value, test func(types.Value) bool) {
	var passing []int
	for i, v := range values {
		if test(v) {
			passing = append(passing, i)
		}
	}
	t.define(name, unary, "Value", apply("test", is(constructor, "a"), oneOf(apply(selector, "a"), passing)))
}

// byEntity tabulates a function of the Entity x. An empty row stands for otherwise.
func (t *tables) byEntity(x, otherwise term, row func(types.Entity) term) term {
	perType := make([]term, len(t.reached))
	for typeNumber, uids := range t.reached {
		rows := make([]term, len(uids))
		for name, uid := range uids {
			if e, ok := t.entities.Get(uid); ok {
				rows[name] = row(e)
			}
		}
		perType[typeNumber] = lookup(apply("name", x), rows, otherwise)
	}
	return lookup(apply("type", x), perType, otherwise)
}

func (t *tables) member(r types.Record, name types.String) term {
	if v, ok := r.Get(name); ok {
		return t.value(v)
	}
	return ""
}

func (t *tables) defineAttributes() {
	for i, name := range t.attributes.items {
		var rows []term
		for _, v := range t.records.items {
			record, _ := v.(types.Record)
			rows = append(rows, t.member(record, name))
		}
		body := none
		if ofRecord := lookup("(fields a)", rows, none); ofRecord != none {
			body = apply("ite", is("Fields", "a"), ofRecord, none)
		}
		if ofEntity := t.byEntity("(entity a)", none, func(e types.Entity) term { return t.member(e.Attributes, name) }); ofEntity != none {
			body = apply("ite", is("Ref", "a"), ofEntity, body)
		}
		t.define(attributeFunction(i, name), unary, "Value", body)
	}
}

// tags returns the value of an entity's tag b.
func (t *tables) tags(e types.Entity) term {
	row := none
	for _, key := range slices.Sorted(e.Tags.Keys()) {
		row = apply("ite", apply("=", "b", t.value(key)), t.member(e.Tags, key), row)
	}
	return row
}

func (t *tables) defineTags() {
	if !t.called["getTag"] {
		return
	}
	table := t.byEntity("(entity a)", none, t.tags)
	t.define("cedar.getTag", binary, "Value", apply("ite", is("Ref", "a"), table, none))
	t.define("cedar.hasTag", binary, "Value", apply("test", allOf(is("Ref", "a"), is("Text", "b")), "(some (cedar.getTag a b))"))
}

func (t *tables) defineAddresses() {
	addresses := t.addresses.items
	for _, method := range []struct {
		name string
		test func(types.IPAddr) bool
	}{
		{"isIpv4", types.IPAddr.IsIPv4},
		{"isIpv6", types.IPAddr.IsIPv6},
		{"isLoopback", types.IPAddr.IsLoopback},
		{"isMulticast", types.IPAddr.IsMulticast},
	} {
		if t.called[method.name] {
			t.defineTest("cedar."+method.name, "Address", "address", addresses, func(v types.Value) bool {
				address, _ := v.(types.IPAddr)
				return method.test(address)
			})
		}
	}
	if !t.called["isInRange"] {
		return
	}
	first, last := make([]term, len(addresses)), make([]term, len(addresses))
	for i, v := range addresses {
		address, _ := v.(types.IPAddr)
		first[i], last[i] = bounds(address.Prefix())
	}
	t.define("first", unary, "Int", lookup("(address a)", first, "0"))
	t.define("last", unary, "Int", lookup("(address a)", last, "0"))
	t.define("cedar.isInRange", binary, "Value", apply("test", allOf(is("Address", "a"), is("Address", "b")),
		"(and (<= (first b) (first a)) (<= (last a) (last b)))"))
}

// bounds returns a range's first and last address as integers. A leading 1 keeps IPv4 and IPv6 apart.
func bounds(prefix netip.Prefix) (first, last term) {
	low := new(big.Int).SetBytes(append([]byte{1}, prefix.Masked().Addr().AsSlice()...))
	high := new(big.Int).Lsh(big.NewInt(1), uint(prefix.Addr().BitLen()-prefix.Bits()))
	return low.String(), high.Sub(high.Add(high, low), big.NewInt(1)).String()
}
