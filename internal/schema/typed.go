package schema

import (
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// TypedValue reads a value that names its own type, as Verified Permissions writes them: {"long": 3}.
// Letter case does not matter in the type's name.
func (d *Decoder) TypedValue() (types.Value, error) {
	var value types.Value
	err := d.Object(func(kind string) (err error) {
		if value != nil {
			return d.Errorf("a typed value names two types")
		}
		value, err = d.typed(kind)
		return err
	})
	if err == nil && value == nil {
		err = d.Errorf("a typed value names no type")
	}
	return value, err
}

// TypedRecord reads an object of typed values, such as a contextMap.
func (d *Decoder) TypedRecord() (types.Record, error) {
	return d.record(func(string) (types.Value, error) { return d.TypedValue() })
}

func (d *Decoder) typed(kind string) (types.Value, error) {
	switch kind = strings.ToLower(kind); kind {
	case "string":
		text, err := d.String()
		return types.String(text), err
	case "boolean":
		if k := d.Peek(); k != 't' && k != 'f' {
			return nil, d.Unexpected("true or false")
		}
		return d.Value(nil)
	case "long":
		return d.typedLong()
	case "entityidentifier":
		return d.UID()
	case "set":
		return d.set(d.TypedValue)
	case "record":
		return d.TypedRecord()
	}
	if _, ok := constructors[kind]; !ok {
		return nil, d.Errorf("%.80q is not one of the types of Verified Permissions", kind)
	}
	text, err := d.String()
	if err != nil {
		return nil, err
	}
	value, err := construct(kind, text)
	if err != nil {
		return nil, d.Errorf("%v", err)
	}
	return value, nil
}

// typedLong accepts a string too, which is how some serialisers protect 64 bits from JavaScript.
func (d *Decoder) typedLong() (types.Value, error) {
	if d.Peek() == '0' {
		return d.number(nil)
	}
	text, err := d.String()
	if err != nil {
		return nil, err
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return nil, d.Errorf("a long is a whole number of at most 64 bits")
	}
	return types.Long(n), nil
}
