package schema_test

import (
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

func parseType(text string) resolved.IsType {
	if text == "" {
		return nil
	}
	return testenv.Must(schema.Parse("f", []byte("entity U tags "+text+";"))).Tags("U")
}

func literal(text string) types.Value {
	return testenv.Must(eval.Eval(parsePolicies("permit (principal, action, resource) when {" + text + "};")[0].Conditions[0].Body, eval.Env{}))
}

var valueCases = []struct{ json, typ, want string }{
	{`{"type": "U", "id": "a\n"}`, "U", `U::"a\n"`},
	{`{"type": "U", "id": "a"}`, "", `{type: "U", id: "a"}`},
	{`{"type": "U", "id": "a"}`, "{type: String, id: String}", `{type: "U", id: "a"}`},
	{`{"__entity": {"id": "a", "type": "U"}}`, "", `U::"a"`},
	{`[{"who": {"type": "U", "id": "a"}, "gone": null}]`, "Set<{who: U}>", `[{who: U::"a"}]`},
	{`"10.0.0.1"`, "ipaddr", `ip("10.0.0.1")`},
	{`"10.0.0.1"`, "", `"10.0.0.1"`},
	{`"nowhere"`, "ipaddr", `"nowhere"`},
	{`{"fn": "decimal", "arg": "1.5"}`, "decimal", `decimal("1.5")`},
	{`1.5`, "decimal", `decimal("1.5")`},
	{`2`, "decimal", `decimal("2.0")`},
	{`-3.00`, "Long", `-3`},
	{`9223372036854775807`, "", `9223372036854775807`},
	{`{"__extn": {"fn": "duration", "args": ["1h"]}}`, "", `duration("1h")`},
	{
		`{"__extn": {"fn": "offset", "args": [{"__extn": {"fn": "datetime", "arg": "1970-01-01"}}, {"__extn": {"fn": "duration", "arg": "86400000ms"}}]}}`,
		"datetime", `datetime("1970-01-02")`,
	},
}

func TestValuesFollowTheirType(t *testing.T) {
	for _, c := range valueCases {
		if got, err := schema.Value([]byte(c.json), parseType(c.typ)); err != nil || !got.Equal(literal(c.want)) {
			t.Errorf("%s as %q: got %v, %v; want %s", c.json, c.typ, got, err, c.want)
		}
	}
}

func TestBadValuesAreRefusedWithoutEchoingThem(t *testing.T) {
	for json, want := range map[string]string{
		`0.5`:                            "whole number",
		`9223372036854775808`:            "whole number",
		`[null]`:                         "found null",
		`{"a": "secret", "a": 1}`:        `"a" appears twice`,
		`{"a": "secret`:                  "cut short",
		`"secret" 1`:                     "more follows",
		`{"__entity": {"id": "secret"}}`: `needs the strings "type" and "id"`,
		`{"__entity": {"type": "no name", "id": "secret"}}`: "not a valid name",
		`{"__extn": {"fn": "ip", "arg": "secret"}}`:         "not a valid ipaddr",
		`{"__extn": {"fn": "offset", "arg": "secret"}}`:     "does not make an extension value",
		`{"__expr": "U::\"secret\""}`:                       "Cedar 3 replaced",
		strings.Repeat("[", 1_000_000):                      "more than 200 levels",
	} {
		if _, err := schema.Value([]byte(json), nil); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%.60s: got %v, want %q", json, err, want)
		}
	}
}

func TestTypedValues(t *testing.T) {
	got, err := schema.Decode([]byte(`{
		"a": {"Set": [{"long": 1}, {"long": "2", "string": null}]}, "b": {"record": {"c": {"boolean": true}, "d": {"ipaddr": "::1"}}},
		"e": {"entityIdentifier": {"entityType": "N::U", "entityId": "x"}}}`), (*schema.Decoder).TypedRecord)
	if err != nil || !got.Equal(literal(`{a: [1, 2], b: {c: true, d: ip("::1")}, e: N::U::"x"}`)) {
		t.Errorf("got %v, %v", got, err)
	}
	for _, json := range []string{`{}`, `{"long": 1, "string": "1"}`, `{"float": 1}`, `{"boolean": "true"}`, `{"decimal": "x"}`, `1`} {
		if got, err := schema.Decode([]byte(json), (*schema.Decoder).TypedValue); err == nil {
			t.Errorf("%s reads as %v", json, got)
		}
	}
}

// FuzzValue compares with cedar-go wherever both accept the input.
func FuzzValue(f *testing.F) {
	for _, c := range valueCases {
		f.Add([]byte(c.json))
	}
	f.Fuzz(func(t *testing.T, json []byte) {
		got, err := schema.Value(json, nil)
		var want cedar.Value
		// cedar-go reads a call with "args" as a record.
		if err == nil && types.UnmarshalJSON(json, &want) == nil && !got.Equal(want) && !strings.Contains(want.String(), `"args"`) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
