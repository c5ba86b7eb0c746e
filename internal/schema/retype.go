package schema

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// Retype gives a value that was read without a type the meaning that it has with the type t: a record of
// "type" and "id" becomes an entity, and a string or a record of "fn" and "arg" an extension value.
func Retype(v types.Value, t resolved.IsType) types.Value {
	v, _ = retype(v, t)
	return v
}

// RetypeContext is Retype for a context that was read before s was inferred.
func (s *Schema) RetypeContext(action types.EntityUID, context types.Record) types.Record {
	if t := s.reading.contexts[action]; len(t) > 0 {
		context, _ = retypeMembers(context, func(name types.String) resolved.IsType { return t[name].Type })
	}
	return context
}

// RetypeEntity is Retype for an entity that was read before s was inferred.
func (s *Schema) RetypeEntity(e types.Entity) types.Entity {
	if t := s.reading.attributes[e.UID.Type]; len(t) > 0 {
		e.Attributes, _ = retypeMembers(e.Attributes, func(name types.String) resolved.IsType { return t[name].Type })
	}
	if t := s.reading.tags[e.UID.Type]; t != nil {
		e.Tags, _ = retypeMembers(e.Tags, func(types.String) resolved.IsType { return t })
	}
	return e
}

func retype(v types.Value, t resolved.IsType) (_ types.Value, changed bool) {
	switch t := t.(type) {
	case resolved.EntityType:
		if uid, ok := plainReference(v); ok {
			return uid, true
		}
	case resolved.ExtensionType:
		if extension, ok := implicitExtension(v, t); ok {
			return extension, true
		}
	case resolved.RecordType:
		if r, ok := v.(types.Record); ok {
			return retypeMembers(r, func(name types.String) resolved.IsType { return t[name].Type })
		}
	case resolved.SetType:
		set, _ := v.(types.Set)
		elements := set.Slice()
		for i, element := range elements {
			if retyped, ok := retype(element, t.Element); ok {
				elements[i], changed = retyped, true
			}
		}
		if changed {
			return types.NewSet(elements...), true
		}
	}
	return v, false
}

func retypeMembers(r types.Record, typeOf func(types.String) resolved.IsType) (_ types.Record, changed bool) {
	var m types.RecordMap
	for name, v := range r.All() {
		if retyped, ok := retype(v, typeOf(name)); ok {
			if m == nil {
				m = r.Map()
			}
			m[name] = retyped
		}
	}
	if m == nil {
		return r, false
	}
	return types.NewRecord(m), true
}

// plainReference reads a record of just "type" and "id" as an entity.
func plainReference(v types.Value) (types.EntityUID, bool) {
	r, _ := v.(types.Record)
	if r.Len() != 2 {
		return types.EntityUID{}, false
	}
	typeValue, _ := r.Get("type")
	idValue, _ := r.Get("id")
	typeName, _ := typeValue.(types.String)
	id, hasID := idValue.(types.String)
	if !hasID || typeName == "" {
		return types.EntityUID{}, false
	}
	t, err := types.NewEntityType(string(typeName))
	return types.NewEntityUID(t, id), err == nil
}

func implicitExtension(v types.Value, t resolved.ExtensionType) (types.Value, bool) {
	switch v := v.(type) {
	case types.String:
		extension, err := construct(string(t), string(v))
		return extension, err == nil
	case types.Record:
		extension, err := extensionCall(v)
		return extension, err == nil
	}
	return nil, false
}
