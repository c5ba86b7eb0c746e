package policy

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/schema"
)

// The checker's types are the schema's, these, and nil for one that is not known.
type (
	// A constant is a Boolean whose value is known.
	constant struct {
		resolved.BoolType
		value bool
	}
	// An openRecord is the context where there is no schema.
	openRecord struct{ resolved.RecordType }
)

var (
	always    resolved.IsType = constant{value: true}
	never     resolved.IsType = constant{value: false}
	boolean   resolved.IsType = resolved.BoolType{}
	long      resolved.IsType = resolved.LongType{}
	str       resolved.IsType = resolved.StringType{}
	anyEntity resolved.IsType = resolved.EntityType("")
	anySet    resolved.IsType = resolved.SetType{}
	anyRecord resolved.IsType = openRecord{}
	address   resolved.IsType = resolved.ExtensionType("ipaddr")
	decimal   resolved.IsType = resolved.ExtensionType("decimal")
	datetime  resolved.IsType = resolved.ExtensionType("datetime")
	duration  resolved.IsType = resolved.ExtensionType("duration")
)

func truth(value bool) resolved.IsType { return constant{value: value} }

// A signature gives the types of an extension function or method. A method's receiver comes first.
type signature struct {
	result     resolved.IsType
	parameters []resolved.IsType
}

func returns(result resolved.IsType, parameters ...resolved.IsType) signature {
	return signature{result, parameters}
}

var signatures = map[types.Path]signature{
	"ip": returns(address, str), "decimal": returns(decimal, str), "datetime": returns(datetime, str), "duration": returns(duration, str),

	"lessThan": returns(boolean, decimal, decimal), "lessThanOrEqual": returns(boolean, decimal, decimal),
	"greaterThan": returns(boolean, decimal, decimal), "greaterThanOrEqual": returns(boolean, decimal, decimal),

	"isIpv4": returns(boolean, address), "isIpv6": returns(boolean, address), "isLoopback": returns(boolean, address),
	"isMulticast": returns(boolean, address), "isInRange": returns(boolean, address, address),

	"toDate": returns(datetime, datetime), "toTime": returns(duration, datetime),
	"offset": returns(datetime, datetime, duration), "durationSince": returns(duration, datetime, datetime),

	"toDays": returns(long, duration), "toHours": returns(long, duration), "toMinutes": returns(long, duration),
	"toSeconds": returns(long, duration), "toMilliseconds": returns(long, duration),
}

// kind names a type's outermost constructor, as messages do. It is empty for a type that is not known.
func kind(t resolved.IsType) string {
	switch t := t.(type) {
	case constant, resolved.BoolType:
		return "a Boolean"
	case resolved.LongType:
		return "a number"
	case resolved.StringType:
		return "a string"
	case resolved.EntityType:
		return "an entity"
	case resolved.SetType:
		return "a set"
	case resolved.RecordType, openRecord:
		return "a record"
	case resolved.ExtensionType:
		if t == address {
			return "an IP address"
		}
		return "a " + string(t)
	default:
		return ""
	}
}

// is reports whether t is known to be of the same kind as other.
func is(t, other resolved.IsType) bool { return kind(t) == kind(other) }

// describeType is kind with the detail that tells entities and sets apart.
func describeType(t resolved.IsType) string {
	switch t := t.(type) {
	case resolved.EntityType:
		if t != "" {
			return "an entity of type " + Quote(schema.TypeName(t))
		}
	case resolved.SetType:
		if t.Element != nil {
			return "a set in which each member is " + describeType(t.Element)
		}
	}
	return kind(t)
}

// join returns the one type that strict validation gives to values of both types, if there is one.
func join(a, b resolved.IsType) (resolved.IsType, bool) {
	switch {
	case a == nil || b == nil:
		return nil, true
	case !is(a, b):
		return nil, false
	}
	switch a := a.(type) {
	case resolved.SetType:
		other, _ := b.(resolved.SetType)
		element, ok := join(a.Element, other.Element)
		return resolved.SetType{Element: element}, ok
	case resolved.RecordType:
		if other, closed := b.(resolved.RecordType); closed {
			return joinRecords(a, other)
		}
		return anyRecord, true
	case openRecord:
		return anyRecord, true
	case resolved.EntityType:
		if a != b {
			return anyEntity, a == anyEntity || b == anyEntity
		}
	case constant:
		if a != b {
			return boolean, true
		}
	}
	return a, true
}

func joinRecords(a, b resolved.RecordType) (resolved.IsType, bool) {
	joined := make(resolved.RecordType, len(a))
	for name, attribute := range a {
		other, shared := b[name]
		t, ok := join(attribute.Type, other.Type)
		if !shared || !ok || attribute.Optional != other.Optional {
			return anyRecord, false
		}
		joined[name] = resolved.Attribute{Type: t, Optional: attribute.Optional}
	}
	if len(a) != len(b) {
		return anyRecord, false
	}
	return joined, true
}
