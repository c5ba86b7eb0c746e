package contexts

import (
	"encoding/json"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

const (
	maxValues = 10_000
	// maxCombined bounds the values that are added up, or joined, in pairs.
	maxCombined = 24
	// maxSubsets is the number of elements up to which every subset is tried.
	maxSubsets  = 6
	maxElements = 256
)

// valuesOf returns what to try for a field.
func (s *search) valuesOf(f *field) []types.Value {
	h := pooled(f)
	// Of a set, both the whole and the elements are worth trying.
	for i := 0; i < len(h.values); i++ {
		switch value := h.values[i].(type) {
		case types.Set:
			h.values = append(h.values, sorted(value.Slice())...)
		case types.EntityUID:
			if h.uses("hasTag", "getTag") {
				h.values = append(h.values, s.tagKeys(value)...)
			}
		}
	}
	h.values = distinct(h.values)
	var values []types.Value
	for _, t := range s.typesOf(f, h) {
		values = append(values, s.ofType(t, h)...)
	}
	values = distinct(values)
	if len(values) > maxValues {
		s.cut, values = true, spaced(values, maxValues)
	}
	if f.declared.Optional && (f.declared.Type != nil || h.uses("has")) || len(values) == 0 {
		values = append(values, nil)
	}
	return values
}

// pooled merges the hints of a field with those of every field that it is compared with.
func pooled(f *field) hints {
	var all hints
	fields, seen := []*field{f}, map[*hints]bool{}
	for i := 0; i < len(fields); i++ {
		for _, h := range fields[i].hints {
			if !seen[h] {
				seen[h], fields = true, append(fields, h.fields...)
				all.values, all.patterns = append(all.values, h.values...), append(all.patterns, h.patterns...)
				all.operators = append(all.operators, h.operators...)
			}
		}
	}
	return all
}

func (h hints) uses(operators ...string) bool {
	return slices.ContainsFunc(h.operators, func(o string) bool { return slices.Contains(operators, o) })
}

func (s *search) tagKeys(uid types.EntityUID) (keys []types.Value) {
	for _, v := range s.versions {
		entity, _ := v.Store.Get(uid)
		for key := range entity.Tags.Keys() {
			keys = append(keys, key)
		}
	}
	return sorted(keys)
}

// typesOf returns a field's declared type, or else those that its use suggests.
func (s *search) typesOf(f *field, h hints) []resolved.IsType {
	if f.declared.Type != nil {
		return []resolved.IsType{f.declared.Type}
	}
	if slices.ContainsFunc(s.fields, func(g *field) bool {
		return len(g.path) > len(f.path) && slices.Equal(g.path[:len(f.path)], f.path)
	}) {
		return []resolved.IsType{resolved.RecordType{}}
	}
	byName := map[string]resolved.IsType{}
	suggest := func(t resolved.IsType) { byName[schema.TypeName(t)] = t }
	for _, value := range h.values {
		if t := typeOf(value); t != nil {
			suggest(t)
		}
	}
	switch {
	case len(h.patterns) > 0:
		suggest(resolved.StringType{})
	case h.uses("isLoopback", "isMulticast", "isIpv4", "isIpv6"):
		suggest(resolved.ExtensionType("ipaddr"))
	case len(byName) == 0 && h.uses("<", "<=", ">", ">="):
		suggest(resolved.LongType{})
	case len(byName) == 0:
		suggest(resolved.BoolType{})
	}
	var suggested []resolved.IsType
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		suggested = append(suggested, byName[name])
		if h.uses("contains", "containsAll", "containsAny", "isEmpty", "in") {
			suggested = append(suggested, resolved.SetType{Element: byName[name]})
		}
	}
	return suggested
}

// typeOf returns nil for a set.
func typeOf(value types.Value) resolved.IsType {
	if _, isRecord := value.(types.Record); isRecord {
		return resolved.RecordType{}
	}
	return schema.ScalarType(value)
}

// ofType returns the hinted values of a type, their neighbours, and some that match no hint.
func (s *search) ofType(t resolved.IsType, h hints) []types.Value {
	switch t := t.(type) {
	case resolved.BoolType:
		return []types.Value{types.True, types.False}
	case resolved.LongType:
		return convert(numbers(h, only(h, func(n types.Long) int64 { return int64(n) }), nil),
			func(n int64) types.Value { return types.Long(n) })
	case resolved.StringType:
		return texts(h)
	case resolved.EntityType:
		return s.entities(types.EntityType(t), h)
	case resolved.RecordType:
		return append([]types.Value{types.Record{}}, only(h, func(r types.Record) types.Value { return r })...)
	case resolved.SetType:
		return append(s.subsets(distinct(s.ofType(t.Element, h))), only(h, func(s types.Set) types.Value { return s })...)
	case resolved.ExtensionType:
		return extensions(t, h)
	default:
		return nil
	}
}

func extensions(t resolved.ExtensionType, h hints) []types.Value {
	const hour = 60 * 60 * 1000
	durations := only(h, types.Duration.ToMilliseconds)
	if h.uses("toMilliseconds", "toSeconds", "toMinutes", "toHours", "toDays") {
		for _, n := range only(h, func(n types.Long) int64 { return int64(n) }) {
			for _, unit := range []int64{1, 1000, hour / 60, hour, 24 * hour} {
				durations = append(durations, n*unit, (n+1)*unit)
			}
		}
	}
	switch t {
	case "ipaddr":
		return addresses(only(h, types.IPAddr.Prefix))
	case "duration":
		return convert(numbers(h, durations, nil), func(n int64) types.Value { return types.NewDurationFromMillis(n) })
	case "datetime":
		return convert(numbers(h, only(h, types.Datetime.Milliseconds), durations),
			func(n int64) types.Value { return types.NewDatetimeFromMillis(n) })
	default:
		const places = 4
		scaled := only(h, func(d types.Decimal) int64 { return int64(math.Round(d.Float() * math.Pow10(places))) })
		return append(only(h, func(d types.Decimal) types.Value { return d }), convert(numbers(h, scaled, nil),
			func(n int64) types.Value {
				d, _ := types.NewDecimal(n, -places) // zero where it does not fit
				return d
			})...)
	}
}

// numbers returns the points, zero and their neighbours, also when moved by an offset. Where the test does
// arithmetic, it adds what solves a single operation, and the extremes that overflow.
func numbers(h hints, points, offsets []int64) []int64 {
	points = append(points, 0)
	all, arithmetic := slices.Clone(points), h.uses("+", "-", "*")
	if arithmetic {
		offsets = points
	}
	for _, point := range points {
		for _, offset := range spaced(offsets, maxCombined) {
			all = append(all, point+offset, point-offset)
			if h.uses("*") && offset != 0 {
				all = append(all, point/offset, math.MaxInt64/offset)
			}
		}
	}
	for _, n := range slices.Clone(all) {
		all = append(all, n-1, n+1)
	}
	if arithmetic {
		all = append(all, math.MinInt64, math.MaxInt64)
	}
	return all
}

func texts(h hints) []types.Value {
	values := append(only(h, func(s types.String) types.Value { return s }), types.String("other"), types.String(""))
	// One pattern's text fills the wildcards of another, so that a value can match both.
	fillings := []string{"", "x"}
	for _, pattern := range spaced(h.patterns, maxCombined) {
		fillings = append(fillings, fill(pattern, ""))
	}
	for _, filling := range fillings {
		for _, pattern := range h.patterns {
			values = append(values, types.String(fill(pattern, filling)))
		}
	}
	return values
}

// fill returns a text that matches a pattern. JSON is the only view of its parts that cedar-go gives.
func fill(pattern types.Pattern, wildcard string) string {
	var parts []json.RawMessage
	if data, err := pattern.MarshalJSON(); err != nil || json.Unmarshal(data, &parts) != nil {
		return wildcard
	}
	var b strings.Builder
	for _, part := range parts {
		var text struct{ Literal string }
		if json.Unmarshal(part, &text) != nil {
			text.Literal = wildcard
		}
		b.WriteString(text.Literal)
	}
	return b.String()
}

// addresses returns both ends of each range, the addresses just outside, and one of each special kind.
func addresses(ranges []netip.Prefix) []types.Value {
	var all []netip.Addr
	for _, prefix := range ranges {
		first := prefix.Masked().Addr()
		bytes := first.AsSlice()
		for bit := prefix.Bits(); bit < first.BitLen(); bit++ {
			bytes[bit/8] |= 0x80 >> (bit % 8)
		}
		last, _ := netip.AddrFromSlice(bytes)
		all = append(all, first, last, first.Prev(), last.Next())
	}
	all = append(all, convert([]string{"203.0.113.1", "127.0.0.1", "224.0.0.1", "2001:db8::1", "::1", "ff02::1"}, netip.MustParseAddr)...)
	return convert(slices.DeleteFunc(all, func(a netip.Addr) bool { return !a.IsValid() }),
		func(a netip.Addr) types.Value { return types.IPAddr(netip.PrefixFrom(a, a.BitLen())) })
}

func (s *search) entities(t types.EntityType, h hints) []types.Value {
	uids := only(h, func(uid types.EntityUID) types.EntityUID { return uid })
	for _, v := range s.versions {
		uids = append(uids, v.Store.OfType(t)...)
	}
	// An enumeration has no members but those in the store.
	if _, closed := s.versions[0].Schema.Enums[t]; !closed {
		uids = append(uids, types.NewEntityUID(t, "other"))
	}
	return convert(slices.DeleteFunc(uids, func(uid types.EntityUID) bool { return uid.Type != t }),
		func(uid types.EntityUID) types.Value { return uid })
}

// subsets returns every subset of few elements. Of many it returns none, all, each alone and all but each.
func (s *search) subsets(elements []types.Value) []types.Value {
	sets := []types.Value{types.NewSet()}
	if len(elements) <= maxSubsets {
		for _, element := range elements {
			for _, smaller := range slices.Clone(sets) {
				members, _ := smaller.(types.Set)
				sets = append(sets, types.NewSet(append(members.Slice(), element)...))
			}
		}
		return sets
	}
	s.cut, elements = true, spaced(elements, maxElements)
	for i, element := range elements {
		sets = append(sets, types.NewSet(element), types.NewSet(slices.Concat(elements[:i], elements[i+1:])...))
	}
	return append(sets, types.NewSet(elements...))
}

// only converts the hinted values of one type.
func only[From types.Value, To any](h hints, f func(From) To) (converted []To) {
	for _, value := range h.values {
		if value, ok := value.(From); ok {
			converted = append(converted, f(value))
		}
	}
	return converted
}

func convert[From, To any](items []From, f func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = f(item)
	}
	return converted
}

func distinct(values []types.Value) []types.Value {
	seen := map[string]bool{}
	return slices.DeleteFunc(values, func(value types.Value) bool {
		text := policy.FormatValue(value)
		again := seen[text]
		seen[text] = true
		return again
	})
}

func sorted(values []types.Value) []types.Value {
	slices.SortFunc(values, func(a, b types.Value) int { return strings.Compare(policy.FormatValue(a), policy.FormatValue(b)) })
	return values
}
