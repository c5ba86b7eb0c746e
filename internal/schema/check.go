package schema

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// CheckEntity returns the ways in which an entity breaks the schema, sorted. Each is a clause such as
// `lacks the required attribute "owner"`, which names neither the entity nor its values.
func (s *Schema) CheckEntity(e types.Entity) []string {
	c := checker{Schema: s}
	t := e.UID.Type
	if _, declared := s.Actions[e.UID]; declared {
		return nil
	}
	if IsAction(t) {
		return []string{"is an action that the schema does not declare"}
	}
	_, isEnum := s.Enums[t]
	if _, declared := s.Entities[t]; !declared && !isEnum {
		return []string{"has a type that the schema does not declare"}
	}
	if s.outsideEnum(e.UID) {
		c.reportf("is not a member of its enumeration")
	}
	for parent := range e.Parents.All() {
		if !s.ancestors[t][parent.Type] {
			c.reportf("has a parent of type %s, which the schema does not allow", parent.Type)
		} else if s.outsideEnum(parent) {
			c.reportf("has a parent that is not a member of the enumeration %s", parent.Type)
		}
	}
	c.record(e.Attributes, s.Attributes(t), "")
	for tag := range e.Tags.Values() {
		if s.Tags(t) == nil {
			c.reportf("has tags, which the schema does not allow")
			break
		}
		c.value(tag, s.Tags(t), "tags")
	}
	return c.sorted()
}

func (s *Schema) outsideEnum(uid types.EntityUID) bool {
	enum, ok := s.Enums[uid.Type]
	return ok && !slices.Contains(enum.Values, uid)
}

type checker struct {
	*Schema
	problems map[string]bool
}

func (c *checker) reportf(format string, args ...any) {
	if c.problems == nil {
		c.problems = map[string]bool{}
	}
	c.problems[fmt.Sprintf(format, args...)] = true
}

func (c *checker) sorted() []string { return slices.Sorted(maps.Keys(c.problems)) }

func (c *checker) record(r types.Record, t resolved.RecordType, prefix string) {
	for name, attribute := range t {
		if v, ok := r.Get(name); ok {
			c.value(v, attribute.Type, prefix+string(name))
		} else if !attribute.Optional {
			c.reportf("lacks the required attribute %q", prefix+string(name))
		}
	}
	for name := range r.Keys() {
		if _, declared := t[name]; !declared {
			c.reportf("has the attribute %q, which the schema does not declare", prefix+string(name))
		}
	}
}

func (c *checker) value(v types.Value, t resolved.IsType, path string) {
	found := ScalarType(v)
	switch v := v.(type) {
	case types.Record:
		if record, ok := t.(resolved.RecordType); ok {
			c.record(v, record, path+".")
			return
		}
		found = resolved.RecordType{}
	case types.Set:
		if set, ok := t.(resolved.SetType); ok {
			for element := range v.All() {
				c.value(element, set.Element, path)
			}
			return
		}
		found = resolved.SetType{}
	case types.EntityUID:
		if c.outsideEnum(v) {
			c.reportf("has a value in %q that is not a member of the enumeration %s", path, v.Type)
		}
	}
	if TypeName(found) != TypeName(t) {
		c.reportf("has a value of type %s in %q, where the schema says %s", TypeName(found), path, TypeName(t))
	}
}

// TypeName returns a type's name as a schema spells it, and "Record" for any record.
func TypeName(t resolved.IsType) string {
	switch t := t.(type) {
	case resolved.BoolType:
		return "Bool"
	case resolved.LongType:
		return "Long"
	case resolved.StringType:
		return "String"
	case resolved.EntityType:
		return string(t)
	case resolved.ExtensionType:
		return string(t)
	case resolved.SetType:
		if t.Element == nil {
			return "Set"
		}
		return "Set<" + TypeName(t.Element) + ">"
	}
	return "Record"
}
