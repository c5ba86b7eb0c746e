package schema

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	cedarschema "github.com/cedar-policy/cedar-go/x/exp/schema"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

type jsonObject = map[string]any

// shapeHolder names the only attribute of a record that stands in for a shape which is a common type. cedar-go
// resolves common types in attributes but not in shapes.
const shapeHolder = "\x00shape"

func parseJSON(text []byte, into *cedarschema.Schema) error {
	var root any
	if err := json.Unmarshal(text, &root); err != nil {
		return malformed(err, 0)
	}
	if inner, ok := embeddedSchema(root); ok {
		root = nil // or Unmarshal would merge into it
		if err := json.Unmarshal([]byte(inner), &root); err != nil {
			return fmt.Errorf("in the schema inside the JSON string: %s", malformed(err, 0).Problem)
		}
	}
	namespaces, ok := root.(jsonObject)
	if !ok {
		return errors.New("a schema in JSON is an object with a member for each namespace")
	}
	if _, ok := namespaces["entityTypes"]; ok {
		return errors.New(`"entityTypes" belongs inside a namespace, which may be the empty one: {"": {...}}`)
	}
	dropClosedMarks(namespaces)
	for _, name := range slices.Sorted(maps.Keys(namespaces)) {
		namespace, _ := namespaces[name].(jsonObject)
		if err := normalise(namespace); err != nil {
			return err
		}
	}
	text, err := json.Marshal(namespaces, json.Deterministic(true))
	if err == nil {
		err = into.UnmarshalJSON(text)
	}
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		return fmt.Errorf("%s is not what a Cedar schema has there", pointerPath(semantic.JSONPointer))
	}
	return err
}

func pointerPath(pointer jsontext.Pointer) string {
	var names []string
	for name := range pointer.Tokens() {
		names = append(names, strconv.Quote(name))
	}
	return cmp.Or(strings.Join(names, " > "), "the value of a namespace")
}

// embeddedSchema finds the schema in what Verified Permissions' GetSchema returns and PutSchema takes.
func embeddedSchema(root any) (string, bool) {
	if wrapper, ok := root.(jsonObject); ok {
		if root = wrapper["schema"]; root == nil {
			root = wrapper["cedarJson"]
		}
	}
	text, ok := root.(string)
	return text, ok
}

// dropClosedMarks removes "additionalAttributes": false, which is the default and which cedar-go does not know.
func dropClosedMarks(object jsonObject) {
	for name, value := range object {
		if inner, ok := value.(jsonObject); ok {
			dropClosedMarks(inner)
		} else if open, ok := value.(bool); ok && !open && name == "additionalAttributes" {
			delete(object, name)
		}
	}
}

func normalise(namespace jsonObject) error {
	entityTypes, _ := namespace["entityTypes"].(jsonObject)
	for _, declaration := range entityTypes {
		entity, _ := declaration.(jsonObject)
		if shape, ok := entity["shape"].(jsonObject); ok && shape["type"] != "Record" {
			entity["shape"] = jsonObject{"type": "Record", "attributes": jsonObject{shapeHolder: shape}}
		}
	}
	actions, _ := namespace["actions"].(jsonObject)
	for _, name := range slices.Sorted(maps.Keys(actions)) {
		action, _ := actions[name].(jsonObject)
		appliesTo, ok := action["appliesTo"].(jsonObject)
		for _, needed := range []string{"principalTypes", "resourceTypes"} {
			// cedar-go would take this for an action that applies to nothing, and its rules would seem to grant nothing.
			if _, given := appliesTo[needed]; ok && !given {
				return fmt.Errorf("action %q lists no %s, which Cedar requires since version 4", name, needed)
			}
		}
	}
	return nil
}

func unwrapShapes(r *resolved.Schema) error {
	for _, name := range slices.Sorted(maps.Keys(r.Entities)) {
		entity := r.Entities[name]
		held, ok := entity.Shape[types.String(shapeHolder)]
		if !ok {
			continue
		}
		if entity.Shape, ok = held.Type.(resolved.RecordType); !ok {
			return fmt.Errorf("the shape of entity %q is not a record", name)
		}
		r.Entities[name] = entity
	}
	return nil
}
