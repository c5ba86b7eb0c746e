package schema_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

func describeType(t resolved.IsType) string {
	record, ok := t.(resolved.RecordType)
	if !ok {
		return schema.TypeName(t)
	}
	var fields []string
	for _, name := range slices.Sorted(maps.Keys(record)) {
		colon := map[bool]string{false: ": ", true: "?: "}[record[name].Optional]
		fields = append(fields, string(name)+colon+describeType(record[name].Type))
	}
	return "{" + strings.Join(fields, ", ") + "}"
}

// describe lists a schema's entity types and shapes.
func describe(s *schema.Schema) string {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(s.Entities)) {
		line := fmt.Sprint(name, " in ", s.Entities[name].ParentTypes, " ", describeType(s.Attributes(name)))
		if tags := s.Tags(name); tags != nil {
			line += " tags " + describeType(tags)
		}
		lines = append(lines, line)
	}
	for _, shape := range s.Shapes() {
		lines = append(lines, fmt.Sprint(shape.Principal, " ", shape.Action, " ", shape.Resource, " ", describeType(s.Context(shape.Action))))
	}
	return strings.Join(lines, "\n")
}

const shopCedar = `// A shop. {{{ "
namespace Base { entity Size enum ["s", "l"]; type Item = {size: Size, price?: decimal}; }
namespace Shop {
  entity Chain;
  entity Branch in [Chain];
  entity Clerk in [Branch] tags Set<String>;
  entity Shirt {size: Base::Size, price?: decimal};
  @doc("two
lines") action till;
  action sell in [till] appliesTo {principal: Clerk, resource: [Shirt, Branch], context: {from: ipaddr}};
}`

const shopJSON = `{
 "Base": {"actions": {}, "entityTypes": {"Size": {"enum": ["s", "l"]}}, // a comment
  "commonTypes": {"Item": {"type": "Record", "additionalAttributes": false, "attributes": {
   "size": {"type": "Entity", "name": "Size"}, "price": {"type": "Extension", "name": "decimal", "required": false}}}}},
 "Shop": {
  "entityTypes": {
   "Chain": {}, "Branch": {"memberOfTypes": ["Chain"]}, "Shirt": {"shape": {"type": "Base::Item"}},
   "Clerk": {"memberOfTypes": ["Branch"], "tags": {"type": "Set", "element": {"type": "String"}}}},
  "actions": {"till": {}, "sell": {"memberOf": [{"id": "till"}], "appliesTo": {"principalTypes": ["Clerk"], "resourceTypes": ["Shirt", "Branch"],
   "context": {"type": "Record", "attributes": {"from": {"type": "Extension", "name": "ipaddr"}}}}}}}}`

func TestEverySpellingGivesTheSameSchema(t *testing.T) {
	const want = `Shop::Branch in [Shop::Chain] {}
Shop::Chain in [] {}
Shop::Clerk in [Shop::Branch] {} tags Set<String>
Shop::Shirt in [] {price?: decimal, size: Base::Size}
Shop::Clerk Shop::Action::"sell" Shop::Branch {from: ipaddr}
Shop::Clerk Shop::Action::"sell" Shop::Shirt {from: ipaddr}`
	embedded := strconv.Quote(strings.Replace(shopJSON, "// a comment", "", 1))
	for name, text := range map[string]string{
		"Cedar":                  shopCedar,
		"marked, CRLF":           "\ufeff" + strings.ReplaceAll(shopCedar, "\n", "\r\n"),
		"lone carriage returns":  strings.ReplaceAll(shopCedar, "\n", "\r"),
		"pasted from a web page": strings.ReplaceAll(shopCedar, " ", "\u00a0"),
		"JSON":                   shopJSON,
		"JSON after a comment":   "/* header */\n" + shopJSON,
		"GetSchema's answer":     `{"policyStoreId": "x", "schema": ` + embedded + `}`,
		"its schema alone":       embedded,
	} {
		s, err := schema.Parse("f", []byte(text))
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if got := describe(s); got != want {
			t.Errorf("%s: got\n%s", name, got)
		}
		if !s.CanBeIn("Shop::Clerk", "Shop::Chain") || s.CanBeIn("Shop::Chain", "Shop::Clerk") {
			t.Errorf("%s: the hierarchy is wrong", name)
		}
		declared := s.Declared()
		if len(declared) != 4 || !declared[2].Parents.Contains(types.NewEntityUID("Shop::Action", "till")) {
			t.Errorf("%s: declares %v", name, declared)
		}
	}
}

func TestBadSchemasNameThePlace(t *testing.T) {
	var doubling, chain strings.Builder
	for i := range 60 {
		fmt.Fprintf(&doubling, "type T%d = {a: T%d, b: T%[2]d};\n", i, i+1)
	}
	for i := range 300 {
		fmt.Fprintf(&chain, "type T%d = T%d;\n", i, i+1)
	}
	for _, c := range []struct{ text, want string }{
		{"// nothing\n", "f: the schema is empty"},
		{"@doc(\"a\nb\")\nentity A\nentity B;", "f:4:1: expected"},
		{"entity Owner;\n// Ownr\nentity Pet {\n  owner: Ownr };", `f:4:10: entity "Pet" shape: attribute "owner": undefined type "Ownr"`},
		{"{\n\"\": {\"entityTypes\": {},}}", "f:2:23: malformed JSON"},
		{`{"": {"entityTypes": {`, "the JSON is cut short"},
		{`{"entityTypes": {}, "actions": {}}`, "belongs inside a namespace"},
		{"{\"\": {\"entityTypes\": {\"A\": {\n\"memberOf\": []}}}}", `f:2:2: "entityTypes" > "A" > "memberOf" is not`},
		{`{"": {"actions": {}, "entityTypes": {"A": {"shape": {"type": "Long"}}}}}`, `the shape of entity "A" is not a record`},
		{`{"": {"actions": {}, "entityTypes": {"A": {"tags": {"type": "Extension", "name": "ip"}}}}}`, `"ip" is not an extension type`},
		{`{"": {"actions": {"go": {"appliesTo": {"resourceTypes": []}}}}}`, `action "go" lists no principalTypes`},
		{"type T = " + strings.Repeat("Set<", 5_000_000), "f:1:813: the schema nests more than 200"},
		{doubling.String() + "type T60 = Long;", "more than 2000000 types"},
		{chain.String() + "type T300 = Long;", "nests more than 200"},
		{"type A = {b: B}; type B = {a: A};", "cycle"},
	} {
		if _, err := schema.Parse("f", []byte(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: got %v, want %q", c.text, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(shopCedar)
	f.Add(shopJSON)
	f.Fuzz(func(t *testing.T, text string) {
		s, err := schema.Parse("f", []byte(text))
		if err == nil {
			if !slices.IsSortedFunc(s.Shapes(), schema.Shape.Compare) {
				t.Errorf("the shapes are out of order:\n%s", describe(s))
			}
		} else if bad, ok := errors.AsType[*diag.Error](err); !ok || bad.File != "f" || bad.Remedy == "" {
			t.Errorf("the error lacks its file or remedy: %v", err)
		}
	})
}
