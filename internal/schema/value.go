package schema

import (
	"bytes"
	"strconv"
	"strings"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

var decoders = sync.Pool{New: func() any { return new(Decoder) }}

// Decode reads one whole JSON value with read. Its errors are *DecodeError.
func Decode[T any](json []byte, read func(*Decoder) (T, error)) (T, error) {
	d, _ := decoders.Get().(*Decoder)
	defer decoders.Put(d)
	defer d.Reset(nil)
	d.Reset(json)
	result, err := read(d)
	if err == nil {
		err = d.End()
	}
	return result, err
}

// Value decodes a value in Cedar's JSON format; see Decoder.Value.
func Value(json []byte, t resolved.IsType) (types.Value, error) {
	return Decode(json, func(d *Decoder) (types.Value, error) { return d.Value(t) })
}

// Value reads a value in Cedar's JSON format. Where t asks for an entity or an extension value, their implicit
// forms are understood as well; with a nil t only __entity and __extn are. A value that does not fit t is
// read as if there were no t: CheckEntity reports it.
func (d *Decoder) Value(t resolved.IsType) (types.Value, error) {
	switch kind := d.Peek(); kind {
	case '"':
		text, err := d.String()
		return Retype(types.String(text), t), err
	case 't', 'f':
		return types.Boolean(kind == 't'), d.Skip()
	case '0':
		return d.number(t)
	case '[':
		set, _ := t.(resolved.SetType)
		return d.set(func() (types.Value, error) { return d.Value(set.Element) })
	case '{':
		return d.object(t)
	}
	return nil, d.Unexpected("a Cedar value")
}

// Record reads an object as a record with the attributes t, even if it looks like an entity or an extension value.
func (d *Decoder) Record(t resolved.RecordType) (types.Record, error) {
	return d.record(func(name string) (types.Value, error) { return d.Value(t[types.String(name)].Type) })
}

// Tags reads an object whose members all have the type t.
func (d *Decoder) Tags(t resolved.IsType) (types.Record, error) {
	return d.record(func(string) (types.Value, error) { return d.Value(t) })
}

func (d *Decoder) number(t resolved.IsType) (types.Value, error) {
	raw, err := d.Raw()
	if err != nil {
		return nil, err
	}
	whole, fraction, pointed := bytes.Cut(raw, []byte("."))
	if t == resolved.ExtensionType("decimal") {
		text := string(raw)
		if !pointed {
			text += ".0"
		}
		if decimal, err := types.ParseDecimal(text); err == nil {
			return decimal, nil
		}
	}
	// Tools that hold all numbers as floats write 3 as 3.0.
	if len(bytes.Trim(fraction, "0")) == 0 {
		if n, err := strconv.ParseInt(string(whole), 10, 64); err == nil {
			return types.Long(n), nil
		}
	}
	return nil, d.Errorf("a Cedar number is a whole number of at most 64 bits, and anything else needs the type decimal")
}

func (d *Decoder) set(element func() (types.Value, error)) (types.Value, error) {
	var elements []types.Value
	err := d.Array(func() error {
		v, err := element()
		elements = append(elements, v)
		return err
	})
	if err != nil {
		return nil, err
	}
	return types.NewSet(elements...), nil
}

// collect reads an object's members. They are valid until the decoder reads on.
func (d *Decoder) collect(value func(name string) (types.Value, error)) (members, error) {
	start := len(d.members)
	err := d.Object(func(name string) error {
		v, err := value(name)
		d.members = append(d.members, member{name, v})
		return err
	})
	read := d.members[start:]
	d.members = d.members[:start]
	return read, err
}

type members []member

func (ms members) get(name string) types.Value {
	for _, m := range ms {
		if m.name == name {
			return m.value
		}
	}
	return nil
}

func (d *Decoder) record(value func(name string) (types.Value, error)) (types.Record, error) {
	read, err := d.collect(value)
	if err != nil {
		return types.Record{}, err
	}
	return d.newRecord(read), nil
}

func (d *Decoder) newRecord(read members) types.Record {
	// NewRecord copies its argument, capacity and all, so only a small map is worth reusing.
	const small = 8
	if len(read) == 0 {
		return types.Record{}
	}
	m := d.scratch
	if clear(m); len(read) > small {
		m = make(types.RecordMap, len(read))
	}
	for _, member := range read {
		m[types.String(member.name)] = member.value
	}
	return types.NewRecord(m)
}

// anyEntity asks for an entity of whatever type.
const anyEntity = resolved.EntityType("")

func (d *Decoder) object(t resolved.IsType) (types.Value, error) {
	fields, _ := t.(resolved.RecordType)
	_, wantEntity := t.(resolved.EntityType)
	read, err := d.collect(func(name string) (types.Value, error) {
		switch {
		case name == "__entity":
			return d.Value(anyEntity)
		case name == "type" && wantEntity && d.Peek() == '"':
			text, err := d.name()
			return types.String(text), err
		}
		return d.Value(fields[types.String(name)].Type)
	})
	if err != nil {
		return nil, err
	}
	if len(read) == 1 {
		switch only := read[0]; only.name {
		case "__entity":
			if _, ok := only.value.(types.EntityUID); !ok {
				return nil, d.Errorf(`"__entity" needs the strings "type" and "id"`)
			}
			return only.value, nil
		case "__extn":
			call, _ := only.value.(types.Record)
			v, err := extensionCall(call)
			if err != nil {
				return nil, d.Errorf("%v", err)
			}
			return v, nil
		case "__expr":
			return nil, d.Errorf(`Cedar 3 replaced "__expr" with "__entity" and "__extn"`)
		}
	}
	if wantEntity {
		typeName, hasType := read.get("type").(types.String)
		if id, hasID := read.get("id").(types.String); hasType && hasID {
			return d.newUID(string(typeName), string(id))
		}
	}
	if _, wantExtension := t.(resolved.ExtensionType); wantExtension {
		return Retype(d.newRecord(read), t), nil
	}
	return d.newRecord(read), nil
}

// UID reads a reference to an entity in any of its spellings: {"type", "id"}, the same inside "__entity",
// {"entityType", "entityId"} as in Verified Permissions, or the string Type::"id".
func (d *Decoder) UID() (types.EntityUID, error) {
	if d.Peek() == '"' {
		return d.uidText()
	}
	var (
		uid            types.EntityUID
		typeName, id   string
		hasType, hasID bool
	)
	err := d.Object(func(name string) (err error) {
		switch strings.ToLower(name) {
		case "type", "entitytype":
			typeName, err = d.name()
			hasType = true
		case "id", "entityid":
			id, err = d.String()
			hasID = true
		case "__entity", "__expr":
			uid, err = d.UID()
		default:
			err = d.Skip()
		}
		return err
	})
	switch {
	case err != nil || !uid.IsZero():
		return uid, err
	case !hasType || !hasID:
		return uid, d.Errorf(`a reference to an entity needs "type" and "id"`)
	}
	return d.newUID(typeName, id)
}

func (d *Decoder) uidText() (uid types.EntityUID, err error) {
	text, err := d.unquoted()
	if err == nil && uid.UnmarshalCedar(text) != nil {
		err = d.Errorf(`a reference to an entity is written {"type": "User", "id": "alice"} or User::"alice"`)
	}
	return uid, err
}

func (d *Decoder) newUID(typeName, id string) (types.EntityUID, error) {
	t := types.EntityType(typeName)
	if !d.checked[t] {
		if _, err := types.NewEntityType(typeName); err != nil {
			return types.EntityUID{}, d.Errorf("%.80q is not a valid name for an entity type", typeName)
		}
		d.checked[t] = true
	}
	return types.NewEntityUID(t, types.String(id)), nil
}
