package sygus

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

func requireSolver(t *testing.T) string {
	t.Helper()
	path, err := findSolver()
	testenv.Require(t, err == nil, "cvc5")
	return path
}

func load(schemaText, entities, policies []byte) (*schema.Schema, *store.Store, []*policy.Rule) {
	s := testenv.Must(schema.Parse("schema", schemaText))
	return s, testenv.Must(store.New(testenv.Must(store.Parse("entities", entities, s)), s)),
		testenv.Must(policy.Parse([]policy.Source{{Path: "policies", Data: policies}}, nil)).Rules
}

// A trial is a conjunction on one request, with cedar-go's outcome: "true", "false" or "error".
type trial struct {
	conjuncts []ast.IsNode
	request   cedar.Request
	want      string
}

// agree has cvc5 evaluate each trial, and counts the outcomes.
func agree(t *testing.T, entities *store.Store, trials []trial, seen map[string]int) {
	t.Helper()
	code := newEncoder(entities)
	var questions []term
	for _, tr := range trials {
		value := code.value(types.True)
		for _, n := range tr.conjuncts {
			value = code.call("and", value, code.compile(n))
		}
		if code.unsupported != "" {
			t.Fatalf("cannot encode %s", code.unsupported)
		}
		args := code.request(tr.request)
		for i, name := range strings.Fields(variables) {
			value = bind(name, args[i], value)
		}
		questions = append(questions, value)
	}
	solver := testenv.Must(startSolver(t.Context(), requireSolver(t), "--lang=smt2", "--incremental", "--strict-parsing"))
	defer solver.close()
	if answer := testenv.Must(solver.ask("(set-option :produce-models true)", code.definitions(), "(check-sat)")); answer[0] != "sat" {
		t.Fatalf("the definitions are %s", answer)
	}
	for i, tr := range trials {
		answer := strings.Join(testenv.Must(solver.ask(apply("get-value", "("+questions[i]+")"))), " ")
		ending := map[string]string{"true": "( Boolean true ) ) )", "false": "( Boolean false ) ) )", "error": " None ) )"}[tr.want]
		if !strings.HasSuffix(answer, ending) {
			t.Errorf("%s\non %v: Cedar says %s, cvc5 …%s", policy.Format(tr.conjuncts[len(tr.conjuncts)-1]), tr.request, tr.want, answer[len(answer)-25:])
		}
		seen[tr.want]++
	}
}

func requireAllOutcomes(t *testing.T, seen map[string]int) {
	t.Helper()
	t.Log(seen)
	if min(seen["true"], seen["false"], seen["error"]) < 5 {
		t.Errorf("the trials are too one-sided to show much: %v", seen)
	}
}

func TestEncodingAgreesWithCedarOnRandomPolicies(t *testing.T) {
	requireSolver(t)
	seen := map[string]int{}
	for seed := range uint64(25) {
		w := cedartest.New(seed)
		_, entities, rules := load(w.Schema, w.Entities, w.Policies)
		requests := shuffled(slices.Collect(w.Requests()), rand.New(rand.NewPCG(seed, 0)))
		var trials []trial
		for _, rule := range rules {
			alone, quota := cedar.NewPolicySet(), map[string]int{}
			alone.Add("rule", rule.Cedar)
			for _, r := range requests[:min(300, len(requests))] {
				_, diagnostic := cedar.Authorize(alone, w.Store, r)
				want := fmt.Sprint(len(diagnostic.Reasons) > 0)
				if len(diagnostic.Errors) > 0 {
					want = "error"
				}
				if quota[want]++; quota[want] <= 3 {
					trials = append(trials, trial{rule.Conjuncts(), r, want})
				}
			}
		}
		agree(t, entities, trials, seen)
	}
	requireAllOutcomes(t, seen)
}

const oddEntities = `[
 {"uid": {"type": "U", "id": "a"}, "parents": [{"type": "G", "id": "g"}], "tags": {"k": 1, "ab": "k"}, "attrs": {
  "n": -7, "big": 9223372036854775807, "s": "ab", "b": true, "none": [], "ns": [-7, 2], "mixed": [1, {"__entity": {"type": "G", "id": "g"}}],
  "gs": [{"__entity": {"type": "G", "id": "top"}}], "r": {"n": 2, "r": {"s": "k"}}, "boss": {"__entity": {"type": "U", "id": "gone"}},
  "ip": {"__extn": {"fn": "ip", "arg": "127.0.0.9"}}, "d": {"__extn": {"fn": "decimal", "arg": "-0.05"}},
  "t": {"__extn": {"fn": "datetime", "arg": "1969-12-30T23:00:00Z"}}, "span": {"__extn": {"fn": "duration", "arg": "-25h1ms"}}}},
 {"uid": {"type": "U", "id": "b"}, "attrs": {
  "n": 2, "big": -9223372036854775808, "s": "k", "b": false, "ns": [2], "mixed": "k", "gs": [], "r": {"n": 2}, "boss": {"__entity": {"type": "U", "id": "a"}},
  "ip": {"__extn": {"fn": "ip", "arg": "ff00::/12"}}, "d": {"__extn": {"fn": "decimal", "arg": "0.5"}},
  "t": {"__extn": {"fn": "datetime", "arg": "2026-01-02T03:04:05Z"}}, "span": {"__extn": {"fn": "duration", "arg": "90m"}}}},
 {"uid": {"type": "G", "id": "g"}, "parents": [{"type": "G", "id": "top"}]}]`

// forms lists, for each kind of expression, the ways to write one. A capital in brackets is a hole.
var forms = map[byte][]string{
	'B': {
		"<X>.b", "<X> has mixed", "<R> has r", "<X> has r.r.s", "<X> is U", `<X> is U in <E>`, "<E> in <E>", "<X> in <X>.gs", "<X> in <X>.mixed",
		"<E> in [<E>, <E>]", "<X>.hasTag(<S>)", `<S> like "a*"`, "<N> < <N>", "<N> <= <N>", "<N> == <N>", "<S> != <S>", "<R> == <R>", "<L> == <L>",
		"<L>.contains(<N>)", "[<N>, <S>].contains(<N>)", "<L>.containsAll(<L>)", "<L>.containsAny(<L>)", "<L>.isEmpty()",
		"<L>.containsAll([<N>, 2])", "[<N>, <N>].containsAny(<L>)", "[<N>, 2].containsAll([<N>])", "<X>.d.lessThan(<X>.d)",
		`<X>.d.greaterThanOrEqual(decimal("-0.0500"))`, "<T> > <T>", "<T> == <T>", "<D> >= <D>", "<I>.isInRange(<I>)", "<I>.isLoopback()",
		"<I>.isMulticast()", "<I>.isIpv4()", "<I>.isIpv6()", "!<B>", "<B> && <B>", "<B> || <B>", "if <B> then <B> else <B>",
	},
	'X': {"principal", "resource", "principal", "resource", "resource.boss", `U::"a"`},
	'E': {"<X>", `G::"g"`, `G::"top"`},
	'R': {"context", "<X>.r", "{n: 2}"},
	'S': {"<X>.s", `"k"`, "<R>.r.s", "<X>.getTag(<S>)"},
	'L': {"<X>.ns", "<X>.ns", "<X>.none", "<X>.mixed", "[2, -7]"},
	'N': {"<X>.n", "<X>.big", "<R>.n", "2", "-<N>", "<N> + <N>", "<N> - 1", "<N> * -1", "<D>.toDays()", "<D>.toHours()", "<D>.toSeconds()"},
	'T': {"<X>.t", "<X>.t", "<T>.toDate()", "<T>.offset(<D>)", `datetime("1969-12-30")`},
	'D': {"<X>.span", "<X>.span", "<T>.toTime()", "<T>.durationSince(<T>)", `duration("23h")`},
	'I': {"<X>.ip", `ip("127.0.0.0/8")`, `ip("ff00::/8")`, `ip("0.0.0.0/0")`, `ip("nonsense")`},
}

var hole = regexp.MustCompile(`<[A-Z]>`)

func fill(form string, random *rand.Rand) string {
	return hole.ReplaceAllStringFunc(form, func(h string) string {
		kind := h[1]
		if random.IntN(25) == 0 {
			kind = "XRSLNTDI"[random.IntN(8)] // a type error
		}
		return "(" + fill(forms[kind][random.IntN(len(forms[kind]))], random) + ")"
	})
}

func TestEncodingAgreesWithCedarOnEveryOperatorAndOnErrors(t *testing.T) {
	requireSolver(t)
	entities := testenv.Must(store.New(testenv.Must(store.Parse("entities", []byte(oddEntities), nil)), nil))
	users, random := entities.OfType("U"), rand.New(rand.NewPCG(1, 0))
	context := types.NewRecord(types.RecordMap{"n": types.Long(2)})
	var trials []trial
	for range 25 {
		for _, form := range forms['B'] {
			n := testenv.Must(policy.ParseExpression(fill(form, random)))
			r := cedar.Request{Principal: users[random.IntN(2)], Action: users[0], Resource: users[random.IntN(2)], Context: context}
			want := "error"
			v, err := eval.Eval(n, eval.Env{Entities: entities, Principal: r.Principal, Resource: r.Resource, Context: context})
			if outcome, ok := v.(types.Boolean); ok && err == nil {
				want = outcome.String()
			}
			trials = append(trials, trial{[]ast.IsNode{n}, r, want})
		}
	}
	seen := map[string]int{}
	agree(t, entities, trials, seen)
	requireAllOutcomes(t, seen)
}

// Here the solver searches instead of evaluating: it must come up with every request that is left, and no other.
func TestPicksAreExactlyTheOverPrivilege(t *testing.T) {
	path, total := requireSolver(t), 0
	for seed := range uint64(6) {
		w := cedartest.NewWith(seed, cedartest.Options{Principals: 4, Resources: 3, Rules: 3})
		s, entities, rules := load(w.Schema, w.Entities, w.Policies)
		for _, rule := range rules {
			alone := cedar.NewPolicySet()
			alone.Add("rule", rule.Cedar)
			var allowed []cedar.Request
			for r := range w.Requests() {
				if w.Allows(alone, r) {
					allowed = append(allowed, r)
				}
			}
			random := rand.New(rand.NewPCG(seed, 0))
			allowed = shuffled(allowed, random)
			left := allowed[:min(4, len(allowed))]
			p := newPicker(&search{
				Problem:  Problem{Rule: rule, Shapes: s.Shapes(), Slice: allowed[len(left):], Contexts: w.Contexts},
				Options:  Options{Requests: len(left) + 1},
				entities: entities, solverPath: path, files: &files{},
			}, random)
			if !rule.Permit() {
				continue
			}
			if err := p.start(t.Context()); err != nil {
				t.Fatal(err)
			}
			picks, err := p.pick()
			p.close()
			missed := func(r cedar.Request) bool { return !slices.ContainsFunc(picks, r.Equal) }
			if err != nil || len(picks) != len(left) || slices.ContainsFunc(left, missed) {
				t.Errorf("seed %d, %s: picked %v (%v), want %v", seed, rule.Name, picks, err, left)
			}
			total += len(picks)
		}
	}
	if total == 0 {
		t.Error("no rule allowed anything")
	}
}
