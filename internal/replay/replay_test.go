package replay_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

func load(t *testing.T, schemaText, entities, policies, log []byte) ([]*policy.Rule, *store.Store, *accesslog.Log) {
	t.Helper()
	s := testenv.Must(schema.Parse("schema", schemaText))
	rules := testenv.Must(policy.Parse([]policy.Source{{Path: "policies", Data: policies}}, nil)).Rules
	reader := testenv.Must(accesslog.NewReader(accesslog.Options{Schema: s, Rules: rules}))
	testenv.Must(0, reader.Read(t.Context(), "log", bytes.NewReader(log)))
	return rules, testenv.Must(store.New(testenv.Must(store.Parse("entities", entities, s)), s)), testenv.Must(reader.Log())
}

func TestDecisionsAreThoseOfTheWholePolicy(t *testing.T) {
	decisions := map[bool]int{}
	for seed := range uint64(25) {
		w := cedartest.New(seed)
		rules, entities, log := load(t, w.Schema, w.Entities, w.Policies, w.Log)
		replayer := replay.New(rules, entities, log)
		for _, q := range log.Requests {
			r := cedar.Request{Principal: log.UIDs[q.Principal], Action: log.UIDs[q.Action], Resource: log.UIDs[q.Resource], Context: log.Contexts[q.Context]}
			decision, want := cedar.Authorize(w.PolicySet, w.Store, r)
			got := replayer.Decide(q)
			if got.Allowed != bool(decision) || len(got.Rules) != len(want.Reasons) || len(got.Errors) != len(want.Errors) || replayer.LacksFor(q, got, rules) {
				t.Fatalf("seed %d, %v: got %+v, want %v and %+v", seed, r, got, decision, want)
			}
			for _, rule := range rules {
				if got.Allowed && rule.Permit() && replayer.Permits(rule, q) != slices.Contains(got.Rules, rule) {
					t.Fatalf("seed %d, %v: Permits and Decide differ on %s", seed, r, rule.Name)
				}
			}
			decisions[got.Allowed]++
		}
	}
	if decisions[true] == 0 || decisions[false] == 0 {
		t.Errorf("the worlds gave one decision only: %v", decisions)
	}
}

const (
	doorSchema = `entity Team in [Team]; entity User in [Team] {level: Long, boss: User}; entity Door;
		action any; action moves in [any]; action lock appliesTo {principal: User, resource: Door};
		action open in [moves] appliesTo {principal: User, resource: Door, context: {night: Bool}};`
	doorEntities = `[{"uid": {"type": "Door", "id": "d"}},
		{"uid": {"type": "User", "id": "al"}, "attrs": {"level": 1, "boss": {"type": "User", "id": "gone"}}, "parents": [{"type": "Team", "id": "unlisted"}]}]`
)

func opens(user, rest string) []byte {
	return []byte(`{"principal": "User::\"` + user + `\"", "action": "Action::\"open\"", "resource": "Door::\"d\"", "decision": "allow"` + rest + "}\n")
}

func TestVerdictsSayWhatIsMissing(t *testing.T) {
	const (
		day     = `, "context": {"night": false}`
		carried = day + `, "entities": [{"uid": {"type": "User", "id": "WHO"}, "attrs": {"level": 5, "boss": {"type": "User", "id": "al"}}}]`
	)
	for _, c := range []struct{ user, rest, condition, want string }{
		{"al", day, "principal.level == 1", "allowed"},
		{"al", day, "context.night", ""},
		{"al", "", "principal.level == 1", "allowed"},
		{"al", "", "principal.level == 2", ""},
		{"al", "", "!context.night", "incomplete lacking error"},
		{"al", "", "context has night", "incomplete lacking"},
		{"al", day, `principal in Team::"other"`, ""},
		{"al", day, "principal.boss.level == 1", "incomplete error"},
		{"gone", day, "true", "allowed"},
		{"gone", day, "principal.level == 1", "incomplete lacking error"},
		{"gone", day, `principal in Team::"other"`, "incomplete lacking"},
		{"al", carried, "principal.level == 5", "allowed"},
		{"gone", carried, "principal.boss.level == 1", "allowed"},
	} {
		// The second rule is for another action, so its use of the context does not count.
		text := "permit (principal, action, resource) when { " + c.condition + ` };
			forbid (principal, action == Action::"lock", resource) when { context has night };`
		rules, entities, log := load(t, []byte(doorSchema), []byte(doorEntities), []byte(text), opens(c.user, strings.ReplaceAll(c.rest, "WHO", c.user)))
		replayer := replay.New(rules, entities, log)
		v := replayer.Decide(log.Requests[0])
		var got []string
		for i, holds := range []bool{v.Allowed, v.Incomplete, replayer.LacksFor(log.Requests[0], v, rules[:1]), len(v.Errors) == 1 && v.Errors[0].Rule == rules[0]} {
			if holds {
				got = append(got, []string{"allowed", "incomplete", "lacking", "error"}[i])
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s%s under %s: got %q, want %q", c.user, c.rest, c.condition, got, c.want)
		}
	}
}

func TestScopesAdmitActionsThroughTheirGroups(t *testing.T) {
	for scope, want := range map[string]bool{
		"action": true, `action == Action::"open"`: true, `action in Action::"open"`: true, `action in Action::"any"`: true,
		`action in [Action::"lock", Action::"moves"]`: true, `action == Action::"moves"`: false, `action in [Action::"lock"]`: false, "action in []": false,
	} {
		rules, entities, _ := load(t, []byte(doorSchema), []byte(doorEntities), []byte("permit (principal, "+scope+", resource);"), opens("al", ""))
		if got := replay.AdmitsAction(rules[0], types.NewEntityUID("Action", "open"), entities); got != want {
			t.Errorf("%s: got %t", scope, got)
		}
	}
}
