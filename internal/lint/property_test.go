package lint

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// A small vocabulary makes rules that often imply and contradict each other.
var atoms = []string{
	"context.n > 1", "context.n <= 1", "context.n >= 3", "2 > context.n", "context.n == 1", "context.n != 2", "[1, 2].contains(context.n)",
	"context has n", "context.b", "context.b == true", "context.b != context.n", "context.n == context.b", "true", "false",
	"principal is U", "principal is G", `principal == U::"a"`, `principal != U::"b"`, `principal in G::"g"`, `principal in [G::"g", U::"b"]`,
	`principal is U in G::"g"`, `context.n in G::"g"`, "context.n is U", `action == Action::"a"`, `action in [Action::"a", Action::"b"]`,
}

func randomCondition(r *rand.Rand, depth int) string {
	switch choice := r.IntN(8); {
	case depth == 0 || choice < 4:
		return atoms[r.IntN(len(atoms))]
	case choice == 4:
		return "!(" + randomCondition(r, depth-1) + ")"
	default:
		return "(" + randomCondition(r, depth-1) + []string{" && ", " || ", " || "}[choice-5] + randomCondition(r, depth-1) + ")"
	}
}

func randomRules(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 0))
	var b strings.Builder
	for range 8 {
		b.WriteString([]string{"permit", "permit", "forbid"}[r.IntN(3)] + " (principal, action, resource)")
		for range 1 + r.IntN(2) {
			fmt.Fprintf(&b, " %s { %s }", []string{"when", "when", "unless"}[r.IntN(3)], randomCondition(r, 2))
		}
		b.WriteString([]string{";\n", ";\n", "; /* c */\n", "\u00a0;\n"}[r.IntN(4)])
	}
	return b.String()
}

// matches says for every request of a small world, with absent and ill-typed data, whether a rule matches it.
func matches(rule *policy.Rule) []bool {
	a, group := types.NewEntityUID("U", "a"), types.NewEntityUID("G", "g")
	entities := types.EntityMap{a: {UID: a, Parents: types.NewEntityUIDSet(group)}}
	var all []bool
	for _, principal := range []types.EntityUID{a, types.NewEntityUID("U", "b"), types.NewEntityUID("X", "x"), group} {
		for _, action := range []types.String{"a", "b", "c"} {
			for _, n := range []types.Value{nil, types.Long(1), types.Long(2), types.Long(3), a} {
				for _, b := range []types.Value{nil, types.True, types.False, types.Long(1)} {
					context := types.RecordMap{}
					for name, value := range map[types.String]types.Value{"n": n, "b": b} {
						if value != nil {
							context[name] = value
						}
					}
					request := cedar.Request{Principal: principal, Action: types.NewEntityUID("Action", action), Resource: a, Context: types.NewRecord(context)}
					_, diagnostic := cedar.Authorize(cedar.PolicyMap{"": rule.Cedar}, entities, request)
					all = append(all, len(diagnostic.Reasons) > 0)
				}
			}
		}
	}
	return all
}

func decisions(rules []*policy.Rule) []bool {
	allowed := make([]bool, len(matches(rules[0])))
	for _, permits := range []bool{true, false} {
		for _, rule := range rules {
			if rule.Permit() != permits {
				continue
			}
			for i, match := range matches(rule) {
				if match {
					allowed[i] = permits
				}
			}
		}
	}
	return allowed
}

func TestProofsAndSafeFixesHoldUnderCedar(t *testing.T) {
	proofs, fixes := 0, 0
	for seed := range uint64(120) {
		in := Input{Sources: []policy.Source{{Path: "p.cedar", Data: []byte(randomRules(seed))}}}
		p := testenv.Must(newPass(t.Context(), in))
		for _, rule := range p.written {
			rel := p.related()
			for _, wider := range []*policy.Rule{rel.original[rule], rel.cover[rule], rel.override[rule]} {
				if wider == nil {
					continue
				}
				proofs++
				covered := matches(wider)
				for i, match := range matches(rule) {
					if match && !covered[i] {
						t.Fatalf("seed %d:\n%s\ndoes not cover\n%s", seed, wider.Text(), rule.Text())
					}
				}
			}
			if rel.impossible[rule] && slices.Contains(matches(rule), true) {
				t.Fatalf("seed %d: %s can match", seed, rule.Text())
			}
		}
		rewrites, fixed := testenv.Must(Run(t.Context(), in)).SafeFixes()
		if fixes += fixed; !slices.Equal(decisions(testenv.Must(p.set.With(rewrites)).Rules), decisions(p.set.Rules)) {
			t.Fatalf("seed %d: safe fixes changed a decision:\n%s", seed, rewrites[0].Text)
		}
	}
	if proofs < 50 || fixes < 50 {
		t.Errorf("only %d proofs and %d fixes were tried", proofs, fixes)
	}
}

// The rules of these worlds are valid and their logs are true to them.
func TestSoundWorldsGetNoFalseAlarm(t *testing.T) {
	for seed := range uint64(40) {
		w := cedartest.New(seed)
		files := map[string][]byte{"p.cedar": w.Policies, "schema": w.Schema, "entities.json": w.Entities, "log.jsonl": w.Log}
		if w.Links != nil {
			files["links.json"] = w.Links
		}
		in := load(t, files)
		rules := testenv.Must(policy.Parse(in.Sources, in.Links)).Rules
		for _, f := range testenv.Must(Run(t.Context(), in)).Findings {
			switch {
			case f.Check == "grants-nothing" || f.Check == "impossible-rule":
				rule := rules[slices.IndexFunc(rules, func(r *policy.Rule) bool { return asWritten(r).Name == f.Rule })]
				for request := range w.Requests() {
					if _, diagnostic := cedar.Authorize(cedar.PolicyMap{"": rule.Cedar}, w.Store, request); len(diagnostic.Reasons) > 0 {
						t.Fatalf("seed %d: %s matches %v, against %s", seed, rule.Text(), request, f.Check)
					}
				}
			case f.Check == "evaluation-error":
			case f.Severity == diag.SeverityError || strings.Contains(f.Message, "shows as allowed"):
				t.Errorf("seed %d: %s: %s", seed, f.Check, f.Message)
			}
		}
	}
}

// FuzzRun looks for crashes, and for fixes that are called safe and break the file.
func FuzzRun(f *testing.F) {
	f.Add(randomRules(1))
	f.Add("// cinch:ignore permit-all\n@id(\"a\") forbid (principal == (U::\"*\"), action in [X::\"a\"], resource)\n// cinch 0123abc: c\nwhen { principal has a.b && resource.getTag(\"\u0430b\n\") in [1] }; /* a\nb */")
	declared := load(f, map[string][]byte{
		"schema":        []byte("entity G; entity U in G { a?: { b: Long } } tags String; action a, b appliesTo { principal: [U, G], resource: U, context: { n?: Long, b: Bool } };"),
		"entities.json": []byte(`[{"uid": {"type": "U", "id": "a"}, "attrs": {}, "parents": [{"type": "G", "id": "g"}]}]`),
		"log.jsonl":     []byte(`{"principal":"U::\"a\"","action":"Action::\"a\"","resource":"U::\"a\"","context":{"b":true},"decision":"allow"}`),
	})
	f.Fuzz(func(t *testing.T, text string) {
		for _, in := range []Input{{}, declared} {
			in.Sources = []policy.Source{{Path: "p.cedar", Data: []byte(text)}}
			result, err := Run(t.Context(), in)
			if err != nil {
				return
			}
			rewrites, _ := result.SafeFixes()
			if set, err := policy.Parse(in.Sources, nil); err == nil {
				if _, err := set.With(rewrites); err != nil {
					t.Fatalf("safe fixes broke the file: %v\n%s", err, rewrites[0].Text)
				}
			}
		}
	})
}

func TestEntityChecksLookPastTheFirstResources(t *testing.T) {
	const size = 200
	var entities []string
	for i := range size {
		entities = append(entities, fmt.Sprintf(`{"uid": {"type": "U", "id": "%03[1]d"}, "attrs": {"n": %[1]d}, "parents": []}`, i))
	}
	for _, n := range []int{0, 63, 64, 65, size - 1, size} {
		findings := lintFiles(t, map[string][]byte{
			"entities.json": []byte("[" + strings.Join(entities, ",") + "]"),
			"p.cedar":       fmt.Appendf(nil, "permit (principal, action, resource) when { principal.n >= 0 && resource.n == %d };", n),
		}).Findings
		want := "open-to-all"
		if n == size {
			want = "grants-nothing"
		}
		if len(findings) != 1 || findings[0].Check != want {
			t.Errorf("resource %d: want %s, got %v", n, want, findings)
		}
	}
}
