package sygus

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// solve searches a world of 12 users and 12 doors. Users with an even number hold a key, and open the doors of their floor.
func solve(ctx context.Context, rule string, candidates []string, o Options) (Answer, error) {
	var entities []string
	var slice []cedar.Request
	uid := func(t types.EntityType, i int) types.EntityUID {
		return types.NewEntityUID(t, types.String(fmt.Sprint(i)))
	}
	for i := range 12 {
		entities = append(entities,
			fmt.Sprintf(`{"uid": {"type": "User", "id": "%d"}, "attrs": {"floor": %d, "key": %t}}`, i, i%3, i%2 == 0),
			fmt.Sprintf(`{"uid": {"type": "Door", "id": "%d"}, "attrs": {"floor": %d}}`, i, i%3))
		for door := i % 3; door < 12 && i%2 == 0; door += 3 {
			slice = append(slice, cedar.Request{Principal: uid("User", i), Action: types.NewEntityUID("Action", "open"), Resource: uid("Door", door)})
		}
	}
	s, store, rules := load(
		[]byte(`entity User {floor: Long, key: Bool}; entity Door {floor: Long}; action open appliesTo {principal: User, resource: Door};`),
		[]byte(strings.Join(entities, "\n")), []byte(`@id("../open doors") permit (principal, action, resource) `+rule+";"))
	p := Problem{Rule: rules[0], Shapes: s.Shapes(), Slice: slice}
	for _, text := range candidates {
		p.Candidates = append(p.Candidates, testenv.Must(policy.ParseExpression(text)))
	}
	answers, err := Search(ctx, s, store, []Problem{p}, o)
	if err != nil {
		return Answer{}, err
	}
	return answers[0], nil
}

var doorCandidates = []string{"!principal.key", "principal.key", "principal.floor == 0", "principal.floor == resource.floor", "resource.floor >= 0"}

func TestSearchFindsTheMissingConditions(t *testing.T) {
	requireSolver(t)
	// Each of these fails on just one logged request or on none, and they push the right ones into a second grammar.
	var decoys []string
	for i := range grammarSize {
		decoys = append(decoys, fmt.Sprintf(`principal != User::"%d" || resource != Door::"%d"`, 2*i, 2*i))
	}
	for _, before := range [][]string{nil, decoys} {
		answer := testenv.Must(solve(t.Context(), "", slices.Concat(before, doorCandidates), Options{}))
		if slices.Sort(answer.Found); !slices.Equal(answer.Found, []int{len(before) + 1, len(before) + 3}) || answer.CutShort {
			t.Errorf("after %d decoys: got %+v", len(before), answer)
		}
	}
}

func TestSearchTakesTheSimplestCondition(t *testing.T) {
	requireSolver(t)
	candidates := []string{"principal.floor == resource.floor", "principal.floor <= resource.floor", "principal.floor >= resource.floor"}
	if answer := testenv.Must(solve(t.Context(), "when { principal.key }", candidates, Options{})); !slices.Equal(answer.Found, []int{0}) {
		t.Errorf("found %v", answer.Found)
	}
}

func TestSearchStopsAtItsTarget(t *testing.T) {
	requireSolver(t)
	// Of 120 unused grants the key removes 72, and the floor 96.
	for target, want := range map[float64]int{0.6: 1, 0.81: 2} {
		if answer := testenv.Must(solve(t.Context(), "", doorCandidates, Options{Target: target})); len(answer.Found) != want {
			t.Errorf("target %v: found %v, want %d conditions", target, answer.Found, want)
		}
	}
}

func TestSearchGivesUpAfterItsFailuresAndKeepsFilesThatRun(t *testing.T) {
	path, dir := requireSolver(t), t.TempDir()
	answer := testenv.Must(solve(t.Context(), "", []string{"resource.floor >= 0"}, Options{Requests: 2, Failures: 3, KeepDir: dir}))
	if len(answer.Found) > 0 {
		t.Errorf("found %v", answer.Found)
	}
	var outputs []string
	for _, entry := range testenv.Must(os.ReadDir(dir)) {
		output := string(testenv.Must(exec.CommandContext(t.Context(), path, "--incremental", filepath.Join(dir, entry.Name())).Output()))
		outputs = append(outputs, fmt.Sprint(entry.Name(), " ", strings.Count(output, "infeasible"), " ", strings.Count(output, "(context ")))
	}
	want := []string{"1-open-doors-001.sy 1 0", "1-open-doors-002.sy 1 0", "1-open-doors-003.sy 1 0", "1-open-doors.smt2 0 6"}
	if !slices.Equal(outputs, want) {
		t.Errorf("files, failures and picks: got %q, want %q", outputs, want)
	}
}

func TestSearchNamesWhatItCannotEncode(t *testing.T) {
	requireSolver(t)
	for condition, want := range map[string]string{
		"principal.floor * resource.floor < 9":  "a product",
		"{a: principal.floor}.a < 9":            "a record literal",
		"[principal.floor] != [resource.floor]": "a set literal",
		"ip(context.from).isLoopback()":         "ip()",
	} {
		answer := testenv.Must(solve(t.Context(), "when { "+condition+" }", doorCandidates, Options{}))
		if !strings.HasPrefix(answer.Skipped, want) || len(answer.Found) > 0 {
			t.Errorf("%s: got %+v", condition, answer)
		}
	}
}

// fakeSolver puts a shell script on PATH in the place of cvc5.
func fakeSolver(t *testing.T, script string) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs a POSIX shell")
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, solverName), []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func wantError(t *testing.T, want string) {
	t.Helper()
	_, err := solve(t.Context(), "", doorCandidates, Options{})
	if _, ok := errors.AsType[*diag.Error](err); !ok || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

func TestABrokenSolverIsAnError(t *testing.T) {
	for script, want := range map[string]string{
		`echo out of memory >&2; exit 3`:  "ended without an answer (exit status 3: out of memory)",
		`kill -SEGV $$`:                   "ended without an answer (signal: segmentation fault",
		`echo unknown`:                    "makes no sense",
		`echo ')'`:                        "not SMT-LIB",
		`echo '(error "no (such) sort")'`: `refused the problem: "no (such) sort"`,
		`echo sat '(9 9 9 9 9 9 0)'`:      "makes no sense",
	} {
		t.Run(want, func(t *testing.T) {
			fakeSolver(t, script)
			wantError(t, want)
		})
	}
	t.Setenv("PATH", t.TempDir())
	wantError(t, "not on PATH")
}

func TestAWrongSynthesisIsAnError(t *testing.T) {
	path := requireSolver(t)
	for answer, want := range map[string]string{
		"(candidate0)":  "does not meet the constraints", // denies the log
		"(candidate4)":  "does not meet the constraints", // denies nothing
		"(candidate99)": "makes no sense",
		"maybe":         "makes no sense",
	} {
		t.Run(answer, func(t *testing.T) {
			fakeSolver(t, fmt.Sprintf(`case $1 in *sygus*) echo '%s';; *) exec '%s' "$@";; esac`, answer, path))
			wantError(t, want)
		})
	}
}

func TestTheTimeLimitKeepsWhatWasFound(t *testing.T) {
	// The solver picks without delay, and hangs from its second synthesis on.
	path, marker := requireSolver(t), filepath.Join(t.TempDir(), "asked")
	fakeSolver(t, fmt.Sprintf(`case $1 in *sygus*) [ -e '%s' ] && exec sleep 600; : > '%[1]s';; esac; exec '%s' "$@"`, marker, path))
	candidates := []string{"principal.key", "principal.floor == resource.floor"}
	for limit := time.Second; limit < time.Minute; limit *= 2 { // a busy machine may need longer for the first
		_ = os.Remove(marker)
		answer := testenv.Must(solve(t.Context(), "", candidates, Options{TimeLimit: limit}))
		if !answer.CutShort {
			t.Fatalf("got %+v", answer)
		}
		if len(answer.Found) == 1 {
			return
		}
	}
	t.Error("the first condition was lost")
}

func TestAnInterruptEndsTheSearch(t *testing.T) {
	fakeSolver(t, "exec sleep 600")
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(50*time.Millisecond, cancel)
	if _, err := solve(ctx, "", doorCandidates, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func FuzzReadExpression(f *testing.F) {
	for _, seed := range []string{"sat\n", `((a 1) (|b )| "c ("))`, ")", "((", `"`, "0()"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		tokens, err := readExpression(strings.NewReader(text))
		if err != nil {
			return
		}
		if again, err := readExpression(strings.NewReader(strings.Join(tokens, " ") + "\n")); err != nil || !slices.Equal(again, tokens) {
			t.Errorf("%q reads as %q, and that as %q (%v)", text, tokens, again, err)
		}
	})
}
