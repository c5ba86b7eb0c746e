package policy

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

const open = "permit (principal, action, resource)"

func parse(t *testing.T, texts ...string) *Set {
	t.Helper()
	var sources []Source
	for i, text := range texts {
		sources = append(sources, Source{string(rune('a'+i)) + ".cedar", []byte(text)})
	}
	set, err := Parse(sources, nil)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func each(rules []*Rule, field func(*Rule) string) []string {
	var values []string
	for _, r := range rules {
		values = append(values, field(r))
	}
	return values
}

func identities(set *Set) []string {
	return each(set.Rules, func(r *Rule) string { return r.Identity })
}

func TestNamesCountAcrossFilesWithTemplates(t *testing.T) {
	set := parse(t, open+`; @id("x") `+open+";", "permit (principal == ?principal, action, resource);"+open+";")
	if got := each(set.Rules, func(r *Rule) string { return r.Name }); !slices.Equal(got, []string{"policy0", "x", "policy3"}) {
		t.Errorf("names: %v", got)
	}
}

// Users store ids that are derived from these.
func TestIdentities(t *testing.T) {
	set := parse(t, `
		@id("a") `+open+`;
		@note("n") permit(principal is U in G::"g",action in[Action::"x"],resource) // c
		when{(context["a"])==1} unless {context has b.c}
		// cinch 0123abc: why
		when { context.d };
		@id("b") `+open+` when { 1 > 0 }; @id("b") `+open+`;
		`+open+`; `+open+`;`)
	want := []string{
		"a",
		`permit (principal is U in G::"g", action in [Action::"x"], resource) when { context.a == 1 } unless { context has b && context.b has c };`,
		"b\n" + open + " when { 1 > 0 };", "b\n" + open + ";",
		open + ";", open + ";\n2",
	}
	if got := identities(set); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if added := set.Rules[1].Added; len(added) != 1 || added[0].ID != "0123abc" || added[0].Clause != 2 || added[0].Position.Line != 5 {
		t.Errorf("added: %+v", added)
	}
}

func TestLinksFillSlots(t *testing.T) {
	sources := []Source{{"p.cedar", []byte(`@id("t") permit (principal == ?principal, action, resource is Doc in ?resource) when { context.ok };`)}}
	links := Source{"links.json", []byte(`[{"template_id": "t", "link_id": "l", "args": {"?principal": "U::\"a\"", "?resource": "Doc::\"d\""}}]`)}
	set, err := Parse(sources, &links)
	if err != nil {
		t.Fatal(err)
	}
	if len(set.Templates) != 1 || len(set.Rules) != 1 || set.Rules[0].Template != set.Templates[0] || !set.Templates[0].IsTemplate() {
		t.Fatalf("got %+v", set)
	}
	for id, want := range map[types.String]cedar.Decision{"a": cedar.Allow, "b": cedar.Deny} {
		got, _ := cedar.Authorize(cedar.PolicyMap{"l": set.Rules[0].Cedar}, types.EntityMap{}, cedar.Request{
			Principal: types.NewEntityUID("U", id), Resource: types.NewEntityUID("Doc", "d"), Context: types.NewRecord(types.RecordMap{"ok": types.True}),
		})
		if got != want {
			t.Errorf("%s: %v", id, got)
		}
	}
	for _, bad := range []string{`{}`, `[1]`, `[{"link_id": "l"}]`, `[`, `[] x`, `[{"template_id": "t", "link_id": "l"}]`} {
		if _, err := Parse(sources, &Source{"links.json", []byte(bad)}); err == nil || !strings.HasPrefix(err.Error(), "links.json:1:") {
			t.Errorf("%s: %v", bad, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	clause := func(condition string) string { return open + " when { " + condition + " };" }
	tests := []struct{ name, text, want string }{
		{"position in characters", "// é\r\n" + clause(`"é" and true`), "p.cedar:2:49: Cedar has no `and`; write `&&`"},
		{"stray carriage return", open + ";\n// c\rforbid (principal, action, resource);\n", "p.cedar:2:5: a lone carriage return"},
		{"parentheses", clause(strings.Repeat("(", 1_000_000)), "500 levels of nesting"},
		{"parentheses in the scope", "permit (principal == " + strings.Repeat("(", 1_000_000), "500 levels of nesting"},
		{"ifs", clause(strings.Repeat("if true then true else ", 1000) + "true"), "500 levels of nesting"},
		{"chain", clause("true" + strings.Repeat(" && true", 10_000)), "5000 chained operators"},
		{"attributes", clause("context" + strings.Repeat(".a", 10_000)), "5000 chained operators"},
		{"negations", clause(strings.Repeat("!", 10_000) + "true"), "5000 chained operators"},
		{"doubling has", clause(strings.Repeat("(", 60) + "context" + strings.Repeat(" has a.b)", 60)), "200000 terms"},
		{"size", strings.Repeat(" ", MaxFileSize+1), "16 MiB"},
		{"JSON", `{"effect": "permit"}`, "translate-policy"},
	}
	for _, tt := range tests {
		_, err := Parse([]Source{{"p.cedar", []byte(tt.text)}}, nil)
		if _, ok := errors.AsType[*diag.Error](err); !ok || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("%s: %v", tt.name, err)
		}
	}
}

func TestFormat(t *testing.T) {
	for text, want := range map[string]string{
		`((1 + 2)) * 3 - (4 - 5) - -6`:          `(1 + 2) * 3 - (4 - 5) - -6`,
		`(true || false) && (true && !(!true))`: `(true || false) && (true && !(!true))`,
		`-(1) == -(1.a)`:                        `-(1) == -(1.a)`,
		`context["if"]["a"] has "b c"`:          `context["if"].a has "b c"`,
		"\"a\u202e\\\"\n\" like \"\\**\u200b\"": `"a\u{202e}\"\n" like "\**\u{200b}"`,
	} {
		if node, err := ParseExpression(text); err != nil || Format(node) != want {
			t.Errorf("%s: got %s, %v", text, Format(node), err)
		}
	}
	value := types.NewRecord(types.RecordMap{"b": types.NewSet(types.String("z"), types.String("y"), types.String("x")), "a": types.Long(-1)})
	if got := Format(ast.NodeValue{Value: value}); got != `{a: -1, b: ["x", "y", "z"]}` {
		t.Errorf("got %s", got)
	}
}

func TestAppend(t *testing.T) {
	const (
		comment = "// cinch 0123abc: why"
		long    = `principal has departmentOfRecord && principal.departmentOfRecord == resource.departmentOfRecord`
	)
	tests := []struct{ name, before, condition, after string }{
		{"one line", open + "; // note\n", "context.a", open + "\n" + comment + "\nwhen { context.a }; // note\n"},
		{"indented clause", open + "\n    when { true };", "context.a", open + "\n    when { true }\n    " + comment + "\n    when { context.a };"},
		{"comment before the semicolon", open + " // note\n;\n", "context.a", open + " // note\n" + comment + "\nwhen { context.a }\n;\n"},
		{"style of another rule", "\t" + open + ";\n" + open + "\n  when { true };", "context.a", "\t" + open + "\n\t  " + comment + "\n\t  when { context.a };\n" + open + "\n  when { true };"},
		{"CRLF", open + ";\r\n", "context.a", open + "\r\n" + comment + "\r\nwhen { context.a };\r\n"},
		{"CR", "// a\r\r" + open + ";\r", "context.a", "// a\r\r" + open + "\r" + comment + "\r\nwhen { context.a };\r"},
		{
			"braces on their own line", open + ";", `principal.departmentOfRecord == resource.departmentOfRecord.parent.parent1`,
			open + "\n" + comment + "\nwhen\n{ principal.departmentOfRecord == resource.departmentOfRecord.parent.parent1 };",
		},
		{
			"chain, with tabs", "permit (\n\tprincipal, action, resource\n);", long,
			"permit (\n\tprincipal, action, resource\n)\n" + comment + "\nwhen\n{\n\t" + strings.Replace(long, "&& ", "&&\n\t", 1) + "\n};",
		},
		{"if", open + ";", "if resource is Doc then " + long + " else true", open + "\n" + comment + `
when
{
  if
    resource is Doc
  then
    principal has departmentOfRecord &&
    principal.departmentOfRecord == resource.departmentOfRecord
  else
    true
};`},
		{"list", open + ";", `action in [Action::"approveAllTheInvoices", Action::"exportAllTheInvoices", Action::"view"]`, open + "\n" + comment + `
when
{
  action in [Action::"approveAllTheInvoices",
   Action::"exportAllTheInvoices",
   Action::"view"]
};`},
	}
	for _, tt := range tests {
		set := parse(t, tt.before)
		rewrites := Append([]Addition{{set.Rules[0], "0123abc", "why", tt.condition}})
		if got := string(rewrites[0].Data); got != tt.after {
			t.Errorf("%s: got\n%s", tt.name, got)
		}
		after, err := set.With(rewrites)
		if err != nil || !slices.Equal(identities(after), identities(set)) || after.Rules[0].Added[0].Position.Line != rewrites[0].Lines["0123abc"] {
			t.Errorf("%s does not read back: %v", tt.name, err)
		}
	}
}

func TestAppendKeepsTheEncoding(t *testing.T) {
	wide := func(text string) string {
		var data []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
			data = append(data, byte(unit), byte(unit>>8))
		}
		return string(data)
	}
	for _, encode := range []func(string) string{wide, func(text string) string { return "\ufeff" + text }} {
		set := parse(t, encode("// 😀\r\n"+open+";\r\n"+open+";"))
		rewrite := Append([]Addition{{set.Rules[1], "bbbbbbb", "b", "context.b"}, {set.Rules[0], "aaaaaaa", "a", "context.a"}})[0]
		want := "// 😀\r\n" + open + "\r\n// cinch aaaaaaa: a\r\nwhen { context.a };\r\n" + open + "\r\n// cinch bbbbbbb: b\r\nwhen { context.b };"
		if string(rewrite.Data) != encode(want) || rewrite.Lines["aaaaaaa"] != 3 || rewrite.Lines["bbbbbbb"] != 6 {
			t.Errorf("got %q, %v", rewrite.Text, rewrite.Lines)
		}
	}
}
