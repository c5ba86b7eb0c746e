package tighten_test

import (
	"slices"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/grants/contexts"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// A bruteForce asks cedar-go about every request over today's store.
type bruteForce struct {
	*outcome
	// all has each triple in every context that counts: the logged ones, and those that the rules tell apart.
	all []cedar.Request
	// matches holds, by the text of a rule, the requests that it matches.
	matches map[string][]bool
	before  cedar.PolicyList
}

func newBruteForce(t *testing.T, o *outcome) *bruteForce {
	t.Helper()
	b := &bruteForce{outcome: o, matches: map[string][]bool{}, before: o.parse(t, o.Policies)}
	chooser := contexts.NewChooser(contexts.Version{Rules: o.in.Policies.Rules, Schema: o.in.Schema, Store: o.in.Store})
	byAction := map[types.EntityUID][]types.Record{}
	for action := range o.Contexts {
		byAction[action], _ = chooser.For(action, nil)
	}
	for _, l := range slices.Concat(o.log, o.keep) {
		if !l.blind && !slices.ContainsFunc(byAction[l.Action], func(c types.Record) bool { return c.Equal(l.Context) }) {
			byAction[l.Action] = append(byAction[l.Action], l.Context)
		}
	}
	for g := range o.Triples() {
		if o.listed(g) {
			for _, context := range byAction[g.Action] {
				b.all = append(b.all, g.In(context))
			}
		}
	}
	return b
}

func (s *scenario) listed(g cedartest.Grant) bool {
	_, hasPrincipal := s.today[g.Principal]
	_, hasResource := s.today[g.Resource]
	return hasPrincipal && hasResource
}

func grantOf(r cedar.Request) cedartest.Grant {
	return cedartest.Grant{Principal: r.Principal, Action: r.Action, Resource: r.Resource}
}

// allowed says of each request whether some permit matches it and no forbid.
func (b *bruteForce) allowed(rules cedar.PolicyList) []bool {
	allowed := make([]bool, len(b.all))
	for _, effect := range []cedar.Effect{cedar.Permit, cedar.Forbid} {
		for _, rule := range rules {
			for i, matches := range b.match(rule) {
				if matches && rule.Effect() == effect {
					allowed[i] = effect == cedar.Permit
				}
			}
		}
	}
	return allowed
}

func (b *bruteForce) match(rule *cedar.Policy) []bool {
	text := string(rule.MarshalCedar())
	if b.matches[text] == nil {
		alone := setOf(rule)
		for _, r := range b.all {
			_, diagnostic := cedar.Authorize(alone, b.today, r)
			b.matches[text] = append(b.matches[text], len(diagnostic.Reasons) > 0)
		}
	}
	return b.matches[text]
}

// lost returns the grants that one policy allows in some context and the other does not.
func (b *bruteForce) lost(from, to cedar.PolicyList) map[cedartest.Grant]bool {
	lost, after := map[cedartest.Grant]bool{}, b.allowed(to)
	for i, before := range b.allowed(from) {
		if before && !after[i] {
			lost[grantOf(b.all[i])] = true
		}
	}
	return lost
}

func (b *bruteForce) checkNeverWider(t *testing.T, after cedar.PolicyList) {
	t.Helper()
	if gained := b.lost(after, b.before); len(gained) > 0 {
		t.Errorf("the policy now allows %v", gained)
	}
}

func (b *bruteForce) checkKeptGrantsStay(t *testing.T, after cedar.PolicyList) {
	t.Helper()
	if b.keepRules == "" {
		return
	}
	kept := b.lost(sure(cedar.NewPolicyListFromBytes("keep.cedar", []byte(b.keepRules)))(t), nil)
	for g := range b.lost(b.before, after) {
		if kept[g] {
			t.Fatalf("%v was to be kept", g)
		}
	}
}

// alone returns one permit, as it came, with the forbids.
func (b *bruteForce) alone(use tighten.RuleUse) cedar.PolicyList {
	permit := b.before[slices.Index(b.in.Policies.Rules, use.Rule)]
	return slices.DeleteFunc(slices.Clone(b.before), func(rule *cedar.Policy) bool { return rule != permit && rule.Effect() == cedar.Permit })
}

func (b *bruteForce) checkGrantCounts(t *testing.T) {
	t.Helper()
	after := b.parse(t, b.written)
	checkRemoval(t, "the total", b.Total, b.lost(b.before, after), len(b.lost(b.before, nil)))
	for _, use := range b.Rules {
		granted := len(b.lost(b.alone(use), nil))
		if use.Grants != int64(granted) {
			t.Errorf("%s: %d grants, want %d", use.Rule.Name, use.Grants, granted)
		}
		// A change is counted with the other rules as they end up, after the rule's earlier changes.
		made := slices.DeleteFunc(slices.Clone(b.Changes), func(c tighten.Change) bool { return c.Rule == use.Rule })
		for _, c := range b.Changes {
			if c.Rule == use.Rule {
				without := b.parse(t, b.with(made...))
				made = append(made, c)
				checkRemoval(t, c.Condition, c.Removed, b.lost(without, b.parse(t, b.with(made...))), granted)
				// Requests on deleted entities may support a condition that nothing in today's store feels.
				if c.Removed.Grants == 0 && len(b.today) == len(b.Store) {
					t.Errorf("`%s` removes nothing", c.Condition)
				}
			}
		}
		for _, c := range b.Suggestions {
			if c.Rule == use.Rule {
				checkRemoval(t, c.Condition, c.Removed, b.lost(after, b.parse(t, b.with(append(made, c)...))), granted)
			}
		}
	}
}

func checkRemoval(t *testing.T, name string, got tighten.Removal, lost map[cedartest.Grant]bool, of int) {
	t.Helper()
	if !got.Exact {
		t.Errorf("%s: a world this small needs no sample", name)
	}
	principals, resources := map[types.EntityUID]int64{}, map[types.EntityUID]bool{}
	for g := range lost {
		principals[g.Principal]++
		resources[g.Resource] = true
	}
	want := [4]int64{int64(len(lost)), int64(of), int64(len(principals)), int64(len(resources))}
	if have := [4]int64{got.Grants, got.Of, got.Principals, got.Resources}; have != want {
		t.Errorf("%s: grants, of, principals and resources are %v, want %v", name, have, want)
	}
	if len(got.Examples) == 0 && len(lost) > 0 {
		t.Errorf("%s has no example", name)
	}
	for _, e := range got.Examples {
		if !lost[cedartest.Grant{Principal: e.Principal, Action: e.Action, Resource: e.Resource}] {
			t.Errorf("%s: the example %v is not lost", name, e)
		}
	}
	for _, loser := range got.Losers {
		if loser.Grants != principals[loser.Principal] {
			t.Errorf("%s: %v loses %d", name, loser, principals[loser.Principal])
		}
	}
}

// checkRequestCounts holds the account of the log to cedar-go's. A line that cannot be replayed may count anywhere.
func (o *outcome) checkRequestCounts(t *testing.T) {
	t.Helper()
	after := setOf(o.parse(t, o.written)...)
	var allowed, givenUp, stale, open int64
	for _, l := range o.log {
		switch {
		case !l.Allowed:
		case !o.replayable(l), o.dangles(after, l):
			open++
		case o.allows(after, l):
			allowed++
		case o.allows(o.PolicySet, l):
			givenUp++
		default:
			stale++
		}
	}
	got := o.Replay
	if got.Allowed < allowed || got.GivenUp < givenUp || o.Stale.Count < stale || got.Allowed+got.GivenUp+got.Unverified+o.Stale.Count != allowed+givenUp+stale+open {
		t.Errorf("%+v and %d stale; want %d allowed, %d given up and %d stale, and %d more", got, o.Stale.Count, allowed, givenUp, stale, open)
	}
	if got.GivenUp > 0 && o.options.Tolerance == 0 && !o.acceptAll {
		t.Errorf("%d requests are given up without tolerance", got.GivenUp)
	}
}
