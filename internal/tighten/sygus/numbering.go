package sygus

import (
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/store"
)

// An index numbers things from 0, in the order in which it meets them.
type index[K comparable, V any] struct {
	numbers map[K]int
	items   []V
}

func (x *index[K, V]) number(key K, item V) int {
	n, ok := x.numbers[key]
	if !ok {
		if x.numbers == nil {
			x.numbers = map[K]int{}
		}
		n = len(x.items)
		x.numbers[key], x.items = n, append(x.items, item)
	}
	return n
}

// A numbering turns Cedar values into terms of the sort Value.
type numbering struct {
	types index[types.EntityType, *index[types.String, types.EntityUID]]
	uids  index[types.EntityUID, types.EntityUID] // all types together
	// These are keyed by a canonical text, since sets and records are not comparable.
	strings, sets, records, addresses index[string, types.Value]
}

// numberAll numbers the store's entities in a random order. The solver favours some numbers, so this varies
// the requests that it picks.
func (n *numbering) numberAll(entities *store.Store, random *rand.Rand) {
	for _, t := range shuffled(entities.Types(), random) {
		for _, uid := range shuffled(entities.OfType(t), random) {
			n.uid(uid)
		}
	}
}

func shuffled[T any](items []T, random *rand.Rand) []T {
	items = slices.Clone(items)
	random.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return items
}

func (n *numbering) typeNumber(t types.EntityType) int {
	if number, ok := n.types.numbers[t]; ok {
		return number
	}
	return n.types.number(t, &index[types.String, types.EntityUID]{})
}

func (n *numbering) uid(uid types.EntityUID) (typeNumber, name int) {
	n.uids.number(uid, uid)
	typeNumber = n.typeNumber(uid.Type)
	return typeNumber, n.types.items[typeNumber].number(uid.ID, uid)
}

func (n *numbering) entity(uid types.EntityUID) term {
	typeNumber, name := n.uid(uid)
	return apply("Uid", integer(typeNumber), integer(name))
}

// among says that the Entity x is one of the entities.
func (n *numbering) among(x term, uids []types.EntityUID) term {
	var names [][]int
	for _, uid := range uids {
		typeNumber, name := n.uid(uid)
		for len(names) <= typeNumber {
			names = append(names, nil)
		}
		names[typeNumber] = append(names[typeNumber], name)
	}
	var options []term
	for typeNumber, ofType := range names {
		if len(ofType) > 0 {
			options = append(options, allOf(apply("=", apply("type", x), integer(typeNumber)), oneOf(apply("name", x), ofType)))
		}
	}
	return anyOf(options...)
}

func (n *numbering) record(r types.Record) int { return n.records.number(canonical(r), r) }

func (n *numbering) value(v types.Value) term {
	switch v := v.(type) {
	case types.Boolean:
		return apply("Boolean", v.String())
	case types.Long:
		return apply("Long", integer(int64(v)))
	case types.EntityUID:
		return apply("Ref", n.entity(v))
	case types.String:
		return apply("Text", integer(n.strings.number(string(v), v)))
	case types.Set:
		return apply("Many", integer(n.sets.number(canonical(v), v)))
	case types.Record:
		return apply("Fields", integer(n.record(v)))
	case types.IPAddr:
		return apply("Address", integer(n.addresses.number(v.String(), v)))
	case types.Decimal:
		// A decimal prints with one to four digits after the point.
		whole, fraction, _ := strings.Cut(v.String(), ".")
		scaled, _ := strconv.ParseInt(whole+(fraction + "0000")[:4], 10, 64)
		return apply("Decimal", integer(scaled))
	case types.Datetime:
		return apply("Datetime", integer(v.Milliseconds()))
	case types.Duration:
		return apply("Duration", integer(v.ToMilliseconds()))
	}
	return none
}

// canonical returns a text that two values share exactly if they are equal.
func canonical(v types.Value) string {
	var parts []string
	switch v := v.(type) {
	case types.Set:
		for element := range v.All() {
			parts = append(parts, canonical(element))
		}
		slices.Sort(parts)
		return "[" + strings.Join(parts, ",") + "]"
	case types.Record:
		for name, member := range v.All() {
			parts = append(parts, canonical(name)+":"+canonical(member))
		}
		slices.Sort(parts)
		return "{" + strings.Join(parts, ",") + "}"
	}
	return string(v.MarshalCedar())
}

func sortedElements(set types.Value) []types.Value {
	s, _ := set.(types.Set)
	byText := map[string]types.Value{}
	for element := range s.All() {
		byText[canonical(element)] = element
	}
	var elements []types.Value
	for _, text := range slices.Sorted(maps.Keys(byText)) {
		elements = append(elements, byText[text])
	}
	return elements
}
