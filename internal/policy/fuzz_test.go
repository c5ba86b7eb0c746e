package policy

import (
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

var seeds = []string{
	`permit (principal, action, resource);`,
	`@id("a") @flag forbid (principal is A::B in G::"g", action in [Action::"x", Action::"y",], resource == R::"\u{1f_600}\x41\0",) unless { false };`,
	`permit(principal in ?principal, action == Action::"a", resource is R in ?resource) when { principal has a.b.c };`,
	"permit (principal, action in Action::\"g\", resource) // c\r\nwhen { if context[\"a b\"] like \"*x\\*y**\" then -1 - -(2) * 3 < 4 else !!true || 1 != 2 } // d\r\n;",
	`permit (principal, action, resource) when { {a: [1, "s"], "if": ip("::1").isLoopback()}.a.containsAny([]) && resource.getTag("t").isEmpty() };`,
	`permit (principal, action, resource) when { (principal is U in resource.x) == (resource has "y z") && -9223372036854775808 <= --1 + !-2 };`,
	"/* c */ permit (principal == (U::\"a\"), action, resource)\u00a0when { \"a\nb\" == \"\" };// x\rforbid (principal, action, resource);",
	`allow (principal action, resource) where { a = 'b' and not 1.5 } permit (principal, action, resource) when { "x };`,
}

// FuzzParse holds the parser to cedar-go's: wherever no quirk is noted, both accept the same texts and
// build the same trees. It also checks that Format and Append give text that reads back as it should.
func FuzzParse(f *testing.F) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		set, err := ParseLenient([]Source{{"p.cedar", []byte(text)}}, nil)
		if err != nil {
			return
		}
		file := set.Files[0]
		for _, problem := range set.SyntaxErrors {
			if message := problem.asError().Error(); strings.ContainsFunc(message, Hidden) || problem.Span.End < problem.Span.Start {
				t.Fatalf("bad problem at %v: %q", problem.Span, message)
			}
		}
		// cedar-go has no slots and rejects NUL; it accepts "__cedar", which Rust Cedar reserves.
		plain := len(file.Quirks) == 0 && len(set.Templates) == 0 && !strings.Contains(text, "__cedar") && !slices.Contains(file.Text, 0)
		if plain {
			agreeWithCedarGo(t, set)
		}
		for _, rule := range file.Rules {
			for _, clause := range rule.Clauses {
				for _, text := range []string{Format(clause.Body.Node), file.Slice(clause.Body.Span)} {
					if back, err := ParseExpression(text); err != nil || !equal(back, clause.Body.Node) {
						t.Fatalf("%s does not read back: %v", text, err)
					}
				}
			}
		}
		if _, err := set.With(nil); err == nil {
			checkAppend(t, set)
		}
	})
}

func equal(a, b ast.IsNode) bool { return ast.Equal(ast.NewNode(a), ast.NewNode(b)) }

func agreeWithCedarGo(t *testing.T, set *Set) {
	t.Helper()
	theirs, err := cedar.NewPolicyListFromBytes("p.cedar", set.Files[0].Text)
	if (err == nil) != (len(set.SyntaxErrors) == 0) {
		t.Fatalf("cedar-go says %v, cinch says %v", err, set.SyntaxErrors)
	}
	if err != nil {
		return
	}
	if len(theirs) != len(set.Rules) {
		t.Fatalf("cedar-go reads %d rules, cinch %d", len(theirs), len(set.Rules))
	}
	for i, rule := range set.Rules {
		same := slices.EqualFunc(theirs[i].AST().Conditions, rule.AST.Conditions, func(a, b ast.ConditionType) bool { return equal(a.Body, b.Body) })
		if want, got := string(theirs[i].MarshalCedar()), string(rule.Cedar.MarshalCedar()); !same || got != want {
			t.Fatalf("cedar-go reads\n%s\nand cinch\n%s", want, got)
		}
	}
}

// checkAppend adds to each rule a copy of its first condition.
func checkAppend(t *testing.T, set *Set) {
	t.Helper()
	var additions []Addition
	for _, rule := range set.Rules {
		condition := "true"
		if len(rule.Clauses) > 0 {
			condition = Format(rule.Clauses[0].Body.Node)
		}
		additions = append(additions, Addition{rule, "abcdef0", "a\nb", condition})
	}
	after, err := set.With(Append(additions))
	if err != nil || len(after.Rules) != len(set.Rules) {
		t.Fatalf("appending broke the file: %v", err)
	}
	for i, rule := range after.Rules {
		last := rule.Added[len(rule.Added)-1]
		if last.Condition != additions[i].Condition || last.Clause != len(set.Rules[i].Clauses) || rule.Identity != set.Rules[i].Identity {
			t.Fatalf("appending %s gave\n%s", additions[i].Condition, rule.Text())
		}
	}
}
