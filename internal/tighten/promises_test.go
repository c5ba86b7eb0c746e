package tighten_test

import (
	"bytes"
	"fmt"
	"reflect"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"

	"github.com/cedar-cinch/cinch/internal/tighten"
)

// TestPromises has cedar-go judge runs on random worlds. For a longer search, give -worlds and -seed.
func TestPromises(t *testing.T) {
	worlds := *worldCount
	if testing.Short() {
		worlds = 2
	}
	for kind, trouble := range troubles {
		t.Run(trouble.name, func(t *testing.T) {
			var ran, changed uint64
			var met encounters
			for seed := *firstSeed; seed < *firstSeed+worlds; seed++ {
				t.Run(fmt.Sprint(seed), func(t *testing.T) {
					o := newScenario(seed, kind).run(t)
					if ran++; len(o.Changes) > 0 {
						changed++
						met.add(o)
					}
					b := newBruteForce(t, o)
					o.checkOtherBytesStay(t)
					for _, text := range o.subsets() {
						rules := o.parse(t, text)
						b.checkNeverWider(t, rules)
						b.checkKeptGrantsStay(t, rules)
						o.checkNothingInUseBreaks(t, setOf(rules...))
						o.checkStillValid(t, rules)
					}
					b.checkGrantCounts(t)
					o.checkRequestCounts(t)
					o.checkOrderAndCoresLeaveNoTrace(t)
					o.checkSecondRunChangesNothing(t)
				})
			}
			t.Logf("%d of %d worlds have changes, with %+v", changed, ran, met)
			if ran >= 6 && (4*changed < ran || !met.cover(trouble.name)) {
				t.Error("the worlds do not put the promises to the test")
			}
		})
	}
}

// encounters counts the troubles that runs with changes had to deal with.
type encounters struct{ unreplayable, carried, stale, kept, givenUp, accepted int64 }

func (e *encounters) add(o *outcome) {
	for _, l := range o.log {
		e.unreplayable += count(!o.replayable(l))
		e.carried += count(l.carried != nil)
	}
	for _, c := range o.Changes {
		e.accepted += count(c.Accepted)
	}
	e.stale += o.Stale.Count
	e.kept += count(o.keep != nil || o.keepRules != "")
	e.givenUp += o.Replay.GivenUp
}

func (e *encounters) cover(trouble string) bool {
	n, needed := map[string]int64{
		"missing contexts": e.unreplayable, "deleted entities": e.unreplayable, "carried entities": e.carried,
		"stale requests": e.stale, "keep": e.kept, "tolerance": e.givenUp, "accepted suggestions": e.accepted,
	}[trouble]
	return n > 0 || !needed
}

func count(yes bool) int64 {
	if yes {
		return 1
	}
	return 0
}

// subsets returns the written text, then the text with each other subset of the changes, or with a sample of them.
func (o *outcome) subsets() [][]byte {
	const most = 16
	texts, all := [][]byte{o.written}, 1<<len(o.Changes)-1
	for mask := 1; mask < min(all, most); mask++ {
		chosen := mask
		if all > most {
			chosen = o.random.IntN(all)
		}
		var subset []tighten.Change
		for i, c := range o.Changes {
			if chosen>>i&1 == 1 {
				subset = append(subset, c)
			}
		}
		texts = append(texts, o.with(subset...))
	}
	return texts
}

func (o *outcome) checkNothingInUseBreaks(t *testing.T, after *cedar.PolicySet) {
	t.Helper()
	var broken, unverifiedBroken, listed, stated int64
	for _, c := range o.Changes {
		listed, stated = listed+c.Failing.Count, stated+c.Unverified
		if c.Failing.Count > 0 && !c.Accepted && !o.acceptAll {
			use := o.Rules[slices.IndexFunc(o.Rules, func(use tighten.RuleUse) bool { return use.Rule == c.Rule })]
			if float64(c.Failing.Count) > o.options.Tolerance*float64(use.Requests) {
				t.Errorf("%s gives up %d of %d requests", c.ID, c.Failing.Count, use.Requests)
			}
		}
	}
	for _, l := range o.log {
		if !l.Allowed || o.allows(after, l) || !o.allows(o.PolicySet, l) {
			continue
		}
		if !o.replayable(l) {
			unverifiedBroken++
		} else if broken++; !slices.ContainsFunc(o.Changes, func(c tighten.Change) bool { return lists(c.Failing, l) }) {
			t.Errorf("%v is denied, and no change says so", l.Request)
		}
	}
	if broken > listed || broken+unverifiedBroken > listed+stated {
		t.Errorf("%d replayable and %d other requests are denied; the changes give up %d and could not replay %d", broken, unverifiedBroken, listed, stated)
	}
	for _, l := range o.keep {
		if o.allows(o.PolicySet, l) && !o.allows(after, l) {
			t.Errorf("%v was to be kept", l.Request)
		}
	}
}

func lists(requests tighten.Requests, l logLine) bool {
	return slices.ContainsFunc(requests.Examples, func(r tighten.LoggedRequest) bool {
		return r.Principal == l.Principal && r.Action == l.Action && r.Resource == l.Resource
	})
}

func (o *outcome) checkStillValid(t *testing.T, rules cedar.PolicyList) {
	t.Helper()
	validator := validate.New(o.in.Schema.Schema)
	for i, before := range o.parse(t, o.Policies) {
		if reflect.DeepEqual(before.AST().Conditions, rules[i].AST().Conditions) {
			continue
		}
		if err := validator.Policy("", (*ast.Policy)(rules[i].AST())); err != nil && validator.Policy("", (*ast.Policy)(before.AST())) == nil {
			t.Errorf("rule %d no longer validates: %v", i, err)
		}
	}
}

var addedClause = regexp.MustCompile(`\r?\n[ \t]*// cinch [0-9a-f]{7}: .*\n[ \t]*when\s*\{[^{}]*\}`)

func (o *outcome) checkOtherBytesStay(t *testing.T) {
	t.Helper()
	if added := addedClause.FindAll(o.written, -1); len(added) != len(o.Changes) || !bytes.Equal(addedClause.ReplaceAll(o.written, nil), o.Policies) {
		t.Errorf("the text differs by more than the clauses of %d changes", len(o.Changes))
	}
	returns, feeds := bytes.Count(o.written, []byte("\r\n")), bytes.Count(o.written, []byte("\n"))
	if wasCRLF := bytes.Contains(o.Policies, []byte("\r\n")); wasCRLF && returns != feeds || !wasCRLF && returns > 0 {
		t.Error("the line ends are mixed")
	}
	lines := strings.Split(string(o.written), "\n")
	for _, c := range o.Changes {
		if !c.Rule.Permit() || !strings.Contains(lines[c.Line-1], "// cinch "+c.ID) {
			t.Errorf("%s is not on a permit at line %d", c.ID, c.Line)
		}
	}
}

func (o *outcome) checkOrderAndCoresLeaveNoTrace(t *testing.T) {
	t.Helper()
	cores := 1
	if runtime.GOMAXPROCS(0) == 1 {
		cores = 4
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	lines := jsonLines(t, o.log)
	o.random.Shuffle(len(lines), reflect.Swapper(lines))
	in := o.input(t, o.Policies, lines)
	in.Policies = o.in.Policies // so that the results point to the same rules
	if again := sure(tighten.Run(t.Context(), in, o.options))(t); !reflect.DeepEqual(again, o.Result) {
		again.Files = nil
		first := *o.Result
		first.Files = nil
		t.Errorf("the result differs:\n%+v\n%+v", first, *again)
	}
}

func (o *outcome) checkSecondRunChangesNothing(t *testing.T) {
	t.Helper()
	if len(o.Changes) == 0 {
		return
	}
	again := sure(tighten.Run(t.Context(), o.input(t, o.written, jsonLines(t, o.log)), o.options))(t)
	for _, c := range again.Changes {
		t.Errorf("a second run adds `%s` to %s", c.Condition, c.Rule.Name)
	}
}
