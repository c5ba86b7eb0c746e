package config

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

const schemaPath = "../../docs/cinch.schema.json"

type object = map[string]any

// jsonSchema describes cinch.yaml for editors.
func jsonSchema() object {
	types := func(names ...string) object { return object{"type": names} }
	text := types("string", "number")
	rejection := object{}
	for name := range new(Rejection).fields() {
		rejection[name] = text
	}
	properties := object{
		"$schema": types("string"),
		"version": object{"description": "the version of this file's format", "const": 1},
		"rejected": object{
			"description": "changes that were turned down, and are not proposed again",
			"type":        []string{"array", "null"},
			"items": object{"anyOf": []object{text, {
				"type": "object", "properties": rejection, "additionalProperties": false,
				"anyOf": []object{{"required": []string{"id"}}, {"required": []string{"rule", "condition"}}},
			}}},
		},
	}
	for _, s := range Table() {
		if s.InputOnly {
			continue
		}
		var p object
		switch {
		case s.Kind == Pairs:
			value := types("string", "number", "boolean")
			if s.Choices != nil {
				value = object{"enum": s.Choices}
			}
			p = object{"type": []string{"object", "array", "string", "null"}, "additionalProperties": value}
		case s.Choices != nil:
			p = object{"enum": s.Choices}
		case s.Kind == List:
			p = object{"type": []string{"array", "string", "null"}, "items": text}
		case s.Kind == Boolean:
			p = types("boolean")
		case s.Kind == Integer:
			p = object{"type": "integer", "minimum": s.least, "maximum": s.most}
		case s.Kind == Share:
			p = object{"type": []string{"number", "string"}, "minimum": 0, "maximum": 1, "pattern": `^[0-9.]+ ?%?$`}
		default:
			p = types("string", "number")
		}
		p["description"] = s.Help + " (default: " + s.Default + s.Unset + ")"
		properties[s.Name] = p
	}
	return object{
		"$schema": "http://json-schema.org/draft-07/schema#", "title": FileName, "description": "Settings of one policy set for cinch.",
		"type": "object", "required": []string{"version"}, "additionalProperties": false, "properties": properties,
	}
}

func TestJSONSchemaIsCurrent(t *testing.T) {
	want, err := json.MarshalIndent(jsonSchema(), "", "  ")
	if err != nil {
		t.Fatal(err)
	}
	keepCurrent(t, schemaPath, string(want)+"\n")
}

func TestJSONSchemaAgreesWithParse(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(schemaPath)
	if err != nil {
		t.Fatal(err)
	}
	cases := map[string]bool{
		fullFile:                           true,
		"version: 1":                       true,
		"version: 1\nlogs: a\nrejected:\n": true,
		"version: 1\nchecks: [unused-permit=off]": true,
		"logs: a":                               false,
		"version: 2":                            false,
		"version: 1\nlog: a":                    false,
		"version: 1\ntoken: a":                  false,
		"version: 1\ndepth: 0":                  false,
		"version: 1\ntolerance: 5":              false,
		"version: 1\nengine: z3":                false,
		"version: 1\nschema: [a, b]":            false,
		"version: 1\nchecks: {a: fatal}":        false,
		"version: 1\nrejected: [{by: al}]":      false,
		"version: 1\nrejected: [{id: a, x: b}]": false,
	}
	for _, example := range yamlBlocks(t, settingsPage) {
		cases[example] = true
	}
	for text, valid := range cases {
		if _, err := Parse(FileName, []byte(text)); (err == nil) != valid {
			t.Errorf("Parse(%q) = %v, want valid: %t", text, err, valid)
		}
		asJSON, err := yaml.YAMLToJSON([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(asJSON))
		if err != nil {
			t.Fatal(err)
		}
		if err := schema.Validate(value); (err == nil) != valid {
			t.Errorf("the JSON Schema says %v of %q, want valid: %t", err, text, valid)
		}
	}
}
