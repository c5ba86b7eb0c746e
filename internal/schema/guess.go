package schema

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// A guess sums up the values seen in one place, such as one attribute of one entity type.
type guess struct {
	seen int
	// simple holds the types of the values that are not sets or records.
	simple  map[resolved.IsType]bool
	element *guess
	fields  map[types.String]*guess
	sets    int
	records int

	// Some values mean one thing to Cedar with a schema and another without. references counts the records of
	// "type" and "id", and targets holds their types. spellings counts the values that spell each extension type.
	references int
	targets    map[types.EntityType]bool
	spellings  map[resolved.ExtensionType]int

	// What the policies do with the value.
	usedAsRecord, usedAsExtension, tested bool
}

func newGuess() *guess {
	return &guess{
		simple:    map[resolved.IsType]bool{},
		fields:    map[types.String]*guess{},
		targets:   map[types.EntityType]bool{},
		spellings: map[resolved.ExtensionType]int{},
	}
}

func guessFor[K comparable](guesses map[K]*guess, key K) *guess {
	if guesses[key] == nil {
		guesses[key] = newGuess()
	}
	return guesses[key]
}

var extensionTypes = []resolved.ExtensionType{"datetime", "decimal", "duration", "ipaddr"}

func (g *guess) observe(v types.Value) {
	for _, t := range extensionTypes {
		// One value that does not spell t settles it, which spares most of the parsing.
		if g.spellings[t] == g.seen {
			if extension, _ := retype(v, t); ScalarType(extension) == t {
				g.spellings[t]++
			}
		}
	}
	switch v := v.(type) {
	case types.Set:
		g.seen++
		g.sets++
		if g.element == nil {
			g.element = newGuess()
		}
		for element := range v.All() {
			g.element.observe(element)
		}
	case types.Record:
		if uid, ok := plainReference(v); ok {
			g.references++
			g.targets[uid.Type] = true
		}
		g.observeRecord(v)
	default:
		g.seen++
		g.simple[ScalarType(v)] = true
		if uid, ok := v.(types.EntityUID); ok {
			g.targets[uid.Type] = true
		}
	}
}

func (g *guess) observeRecord(r types.Record) {
	g.seen++
	g.records++
	for name, v := range r.All() {
		guessFor(g.fields, name).observe(v)
	}
}

// ScalarType returns the type of a value, or nil for a set or a record.
func ScalarType(v types.Value) resolved.IsType {
	switch v := v.(type) {
	case types.Boolean:
		return resolved.BoolType{}
	case types.Long:
		return resolved.LongType{}
	case types.String:
		return resolved.StringType{}
	case types.EntityUID:
		return resolved.EntityType(v.Type)
	case types.IPAddr:
		return resolved.ExtensionType("ipaddr")
	case types.Decimal:
		return resolved.ExtensionType("decimal")
	case types.Datetime:
		return resolved.ExtensionType("datetime")
	case types.Duration:
		return resolved.ExtensionType("duration")
	}
	return nil
}

// implicitReference reports whether the records seen here would all be entities to a reader with a schema.
func (g *guess) implicitReference() bool { return g.references > 0 && g.references == g.records }

// implicitExtension returns the extension type that all values seen here spell, unless they all have it anyway.
func (g *guess) implicitExtension() resolved.IsType {
	for _, t := range extensionTypes {
		if g.seen > 0 && g.spellings[t] == g.seen && (g.records > 0 || g.simple[resolved.StringType{}]) {
			return t
		}
	}
	return nil
}

// A verdict turns guesses into types.
type verdict struct {
	// readsReferences says that a policy treats some {"type", "id"} record as an entity, so the application does too.
	readsReferences bool
	omitted         []Omission
	mentioned       map[types.EntityType]bool
}

// An Omission is an attribute that an inferred schema leaves out, so that no condition is built on it.
type Omission struct {
	// Attribute is a path such as Document.owner.
	Attribute string
	Reason    string
}

const (
	reasonMixed     = "its values have several types"
	reasonEmpty     = "it is always an empty set"
	reasonReference = `only a schema can say whether {"type", "id"} is an entity or a record`
	reasonExtension = "only a schema can say whether it is a string or an extension value"
)

// typeOf returns the type of the values, or else why they have none.
func (v *verdict) typeOf(g *guess, path string) (_ resolved.IsType, reason string) {
	if t := g.implicitExtension(); t != nil {
		if g.usedAsExtension {
			return t, ""
		}
		return nil, reasonExtension
	}
	options := maps.Clone(g.simple)
	records := g.records
	if g.implicitReference() && !g.usedAsRecord {
		if !v.readsReferences {
			return nil, reasonReference
		}
		records = 0
		for t := range g.targets {
			options[resolved.EntityType(t)] = true
		}
	}
	switch len(options) + min(g.sets, 1) + min(records, 1) {
	case 0:
		return nil, reasonEmpty
	case 1:
	default:
		return nil, reasonMixed
	}
	for t := range options {
		if entity, ok := t.(resolved.EntityType); ok {
			v.mentioned[types.EntityType(entity)] = true
		}
		return t, ""
	}
	if records > 0 {
		return v.recordOf(g, path), ""
	}
	element, reason := v.typeOf(g.element, path)
	if element == nil {
		return nil, reason
	}
	return resolved.SetType{Element: element}, ""
}

func (v *verdict) recordOf(g *guess, path string) resolved.RecordType {
	record := resolved.RecordType{}
	for _, name := range slices.Sorted(maps.Keys(g.fields)) {
		field, fieldPath := g.fields[name], path+"."+string(name)
		t, reason := v.typeOf(field, fieldPath)
		if t == nil {
			v.omitted = append(v.omitted, Omission{fieldPath, reason})
			continue
		}
		record[name] = resolved.Attribute{Type: t, Optional: field.tested || field.seen < g.records}
	}
	return record
}

// reading returns the type by which Retype is to read the values, or nil if they stay as they are. Unlike
// typeOf it also serves an attribute that refers to entities of several types.
func (v *verdict) reading(g *guess) resolved.IsType {
	switch {
	case g == nil:
		return nil
	case g.usedAsExtension && g.implicitExtension() != nil:
		return g.implicitExtension()
	case v.readsReferences && g.implicitReference() && !g.usedAsRecord:
		return anyEntity
	}
	if element := v.reading(g.element); element != nil {
		return resolved.SetType{Element: element}
	}
	if record := v.recordReading(g); len(record) > 0 {
		return record
	}
	return nil
}

func (v *verdict) recordReading(g *guess) resolved.RecordType {
	record := resolved.RecordType{}
	for name, field := range g.fields {
		if t := v.reading(field); t != nil {
			record[name] = resolved.Attribute{Type: t}
		}
	}
	return record
}
