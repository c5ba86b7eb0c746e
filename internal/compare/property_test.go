package compare_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/grants/contexts"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// seeds returns how many worlds to try. CINCH_SEEDS asks for more.
func seeds(usual uint64) uint64 {
	if n, err := strconv.ParseUint(os.Getenv("CINCH_SEEDS"), 10, 64); err == nil {
		return n
	}
	if testing.Short() {
		return usual / 10
	}
	return usual
}

func version(w *cedartest.World) (compare.Version, contexts.Version) {
	v := compare.Version{Sources: []policy.Source{{Path: cedartest.PoliciesFile, Data: w.Policies}}}
	if w.Links != nil {
		v.Links = &policy.Source{Path: cedartest.LinksFile, Data: w.Links}
	}
	v.Schema = testenv.Must(schema.Parse(cedartest.SchemaFile, w.Schema))
	v.Store = testenv.Must(store.New(testenv.Must(store.Parse(cedartest.EntitiesFile, w.Entities, v.Schema)), v.Schema))
	return v, contexts.Version{Rules: testenv.Must(policy.Parse(v.Sources, v.Links)).Rules, Schema: v.Schema, Store: v.Store}
}

func input(t *testing.T, before, after *cedartest.World) (compare.Input, *contexts.Chooser) {
	t.Helper()
	base, baseRules := version(before)
	head, headRules := version(after)
	if bytes.Equal(before.Schema, after.Schema) && bytes.Equal(before.Entities, after.Entities) {
		head.Schema, head.Store = base.Schema, base.Store
	}
	reader := testenv.Must(accesslog.NewReader(accesslog.Options{Schema: base.Schema, Rules: slices.Concat(baseRules.Rules, headRules.Rules)}))
	if err := reader.Read(t.Context(), cedartest.LogFile, bytes.NewReader(before.Log)); err != nil {
		t.Fatal(err)
	}
	return compare.Input{Base: base, Head: head, Log: testenv.Must(reader.Log())}, contexts.NewChooser(headRules, baseRules)
}

type grantSet = map[cedartest.Grant]bool

// A truth is what brute force finds. It is complete unless there were too many contexts to choose them all.
type truth struct {
	grants   grantSet
	complete bool
}

// bruteForce asks cedar-go about every request of both worlds, in the worlds' own contexts and the chosen ones.
func bruteForce(before, after *cedartest.World, chooser *contexts.Chooser, counts func(cedar.Request) bool) (gained, lost truth) {
	triples := [2]grantSet{{}, {}}
	for i, w := range []*cedartest.World{before, after} {
		for g := range w.Triples() {
			triples[i][g] = true
		}
	}
	tried := map[types.EntityUID][]types.Record{}
	complete := true
	for action, own := range after.Contexts {
		chosen, all := chooser.For(action, nil)
		complete = complete && all
		tried[action] = slices.Concat(own, chosen)
	}
	all := maps.Clone(triples[0])
	maps.Copy(all, triples[1])
	gained, lost = truth{grantSet{}, complete}, truth{grantSet{}, complete}
	for g := range all {
		for _, context := range tried[g.Action] {
			was := triples[0][g] && before.Allows(before.PolicySet, g.In(context))
			is := triples[1][g] && after.Allows(after.PolicySet, g.In(context))
			if was != is && counts(g.In(context)) {
				map[bool]truth{true: gained, false: lost}[is].grants[g] = true
			}
		}
	}
	return gained, lost
}

func checkAccess(t *testing.T, what string, got *compare.Access, want truth) {
	t.Helper()
	var sum int64
	for _, g := range got.Groups {
		sum += g.Grants
		if g.Principals*g.Resources < g.Grants || max(g.Principals, g.Resources) > g.Grants || len(g.Examples) == 0 {
			t.Errorf("%s: impossible group %+v", what, g)
		}
		for _, e := range g.Examples {
			if !want.grants[cedartest.Grant{Principal: e.Principal, Action: e.Action, Resource: e.Resource}] {
				t.Errorf("%s: wrong example %v", what, e)
			}
		}
	}
	if want.complete && !got.Exact || got.Grants != int64(len(want.grants)) || sum != got.Grants {
		t.Errorf("%s: %d grants in groups of %d, exact %t; brute force finds %d", what, got.Grants, sum, got.Exact, len(want.grants))
	}
}

func TestResultEqualsBruteForce(t *testing.T) {
	var gains, losses, breaks int64
	for seed := range seeds(80) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			options := cedartest.Options{Links: seed%3 == 0}
			if seed%20 == 0 {
				options.Principals, options.Resources = 70, 20 // more than a word of bits
			}
			before := cedartest.NewWith(seed, options)
			after := before.Edited(seed)
			in, chooser := input(t, before, after)
			in.Severities = map[string]diag.Severity{compare.CheckCouldBeTighter: diag.SeverityOff}
			got := testenv.Must(compare.Run(t.Context(), in))

			gained, lost := bruteForce(before, after, chooser, func(cedar.Request) bool { return true })
			checkAccess(t, "gained", got.Gained, gained)
			checkAccess(t, "lost", got.Lost, lost)
			flipped := map[bool]int64{}
			for _, r := range before.Logged {
				if after.Allows(after.PolicySet, r.Request) != r.Allowed {
					flipped[r.Allowed]++
				}
			}
			if got.Broken.Count != flipped[true] || got.Unblocked.Count != flipped[false] || got.Broken.Unverified > 0 {
				t.Errorf("broken %+v, unblocked %+v; brute force finds %v", got.Broken, got.Unblocked, flipped)
			}
			if flipped[true] > 0 && !got.Failed(diag.SeverityError) {
				t.Error("a breaking change passes")
			}
			gains, losses, breaks = gains+min(got.Gained.Grants, 1), losses+min(got.Lost.Grants, 1), breaks+min(got.Broken.Count, 1)
		})
	}
	if least := int64(seeds(80) / 8); min(gains, losses, breaks) < least {
		t.Errorf("too tame: %d worlds gain, %d lose and %d break", gains, losses, breaks)
	}
}

func TestKeptAccessEqualsBruteForce(t *testing.T) {
	for seed := range seeds(20) {
		before := cedartest.New(seed)
		after := before.Edited(seed)
		in, _ := input(t, before, after)
		var text []byte
		for _, p := range before.Intended.All() {
			if p.Effect() == cedar.Permit && len(p.MarshalCedar())%2 == 0 {
				text = append(text, p.MarshalCedar()...)
			}
		}
		in.Log, in.KeepRules = nil, testenv.Must(policy.Parse([]policy.Source{{Path: "keep.cedar", Data: text}}, nil))
		_, base := version(before)
		_, head := version(after)
		base.Rules = append(base.Rules, in.KeepRules.Rules...)
		keep := testenv.Must(cedartest.Parse(text))
		_, lost := bruteForce(before, after, contexts.NewChooser(head, base), func(r cedar.Request) bool { return before.Allows(keep, r) })
		checkAccess(t, fmt.Sprint("seed ", seed), testenv.Must(compare.Run(t.Context(), in)).KeptGrants, lost)
	}
}

func TestCommentsLayoutAndOrderReportNothing(t *testing.T) {
	for seed := range seeds(20) {
		before := cedartest.NewWith(seed, cedartest.Options{Links: seed%3 == 0})
		in, _ := input(t, before, before.Reformatted(seed))
		got := testenv.Must(compare.Run(t.Context(), in))
		if len(got.Rules) > 0 || got.Gained.Grants+got.Lost.Grants+got.Broken.Count > 0 || got.Failed(diag.SeverityNote) {
			t.Errorf("seed %d: %+v", seed, got)
		}
	}
}
