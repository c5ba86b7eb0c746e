package contexts_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/grants/contexts"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

const (
	declared = `entity Site { open: Bool };
entity Person { limit: Long, site: Site, hired: datetime } tags String;
action pay appliesTo { principal: Person, resource: Site, context: {
  mfa: Bool, ticket?: String, amount: Long, floor: Long, rate: decimal, ip: ipaddr, now: datetime, wait: duration,
  scopes: Set<String>, site: Site, device?: { managed: Bool, os?: String }, %s } };`
	undeclared = `entity Site { open: Bool };
entity Person { limit: Long, site: Site, hired: datetime } tags String;
action pay appliesTo { principal: Person, resource: Site };`
	entities = `[{"uid":{"type":"Site","id":"s"},"attrs":{"open":true},"parents":[]},
{"uid":{"type":"Person","id":"p"},"parents":[],"tags":{"desk":"7"},
 "attrs":{"limit":731,"site":{"type":"Site","id":"s"},"hired":"2020-05-05"}}]`
)

var pay = types.NewEntityUID("Action", "pay")

// decisions returns what a permit with one condition decides in each chosen context.
func decisions(t *testing.T, schemaText, condition string, logged ...types.Record) (allowed []bool, complete bool) {
	t.Helper()
	s, err := schema.Parse("schema", []byte(schemaText))
	check(t, err)
	list, err := store.Parse("entities", []byte(entities), s)
	check(t, err)
	st, err := store.New(list, s)
	check(t, err)
	set, err := policy.Parse([]policy.Source{{Path: "p", Data: []byte("permit(principal, action, resource) when {" + condition + "};")}}, nil)
	check(t, err)
	chosen, complete := contexts.NewChooser(contexts.Version{Rules: set.Rules, Schema: s, Store: st}).For(pay, logged)
	for _, context := range chosen {
		decision, _ := cedar.Authorize(cedar.PolicyMap{"p": set.Rules[0].Cedar}, st, cedar.Request{
			Principal: types.NewEntityUID("Person", "p"), Action: pay, Resource: types.NewEntityUID("Site", "s"), Context: context,
		})
		allowed = append(allowed, bool(decision))
	}
	return allowed, complete
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestBothOutcomesAreFound(t *testing.T) {
	for _, condition := range []string{
		`context.mfa`,
		`context has ticket`,
		`context has ticket && context.ticket == "open sesame"`,
		`context has ticket && context.ticket like "INC-*" && context.ticket like "*-urgent"`,
		`context has ticket && principal.hasTag(context.ticket)`,
		`context.amount > 4000 && context.amount < 4002`,
		`context.amount * 3 == 1200`,
		`context.amount + 5 == principal.limit`,
		`context.amount > context.floor && context.floor == 77`,
		`context.rate.greaterThan(decimal("0.25")) && context.rate.lessThan(decimal("0.26"))`,
		`context.ip.isInRange(ip("10.0.0.0/8")) && !context.ip.isInRange(ip("10.0.0.0/9"))`,
		`context.ip.isLoopback()`,
		`context.now > datetime("2031-01-01")`,
		`context.now.toTime() >= duration("9h") && context.now.toTime() < duration("17h")`,
		`context.now.durationSince(principal.hired) == duration("30d")`,
		`context.wait > duration("5m")`,
		`context.scopes.contains("a") && context.scopes.contains("b") && !context.scopes.contains("c")`,
		`context.site == principal.site`,
		`context has device && context.device.managed && context.device has os && context.device.os != "dos"`,
		`if resource.open then context.mfa && context.amount == 9 else false`,
	} {
		for name, schemaText := range map[string]string{"declared": fmt.Sprintf(declared, ""), "undeclared": undeclared} {
			if name == "undeclared" && strings.Contains(condition, "toTime") {
				continue
			}
			allowed, complete := decisions(t, schemaText, condition)
			if !complete || !slices.Contains(allowed, true) || !slices.Contains(allowed, false) {
				t.Errorf("%s, %s: decisions %v, complete %t", condition, name, allowed, complete)
			}
		}
	}
}

func manyFlags(n int) (schemaText string, tests []string) {
	var fields string
	for i := range n {
		fields += fmt.Sprintf("flag%d: Bool, ", i)
		tests = append(tests, fmt.Sprintf("context.flag%d", i))
	}
	return fmt.Sprintf(declared, fields), tests
}

func TestContextsThatRulesCannotTellApartAreOne(t *testing.T) {
	schemaText, tests := manyFlags(40)
	if allowed, complete := decisions(t, schemaText, strings.Join(tests, " && ")); !complete || !slices.Equal(allowed, []bool{true, false}) {
		t.Errorf("decisions %v, complete %t", allowed, complete)
	}
}

func TestTooManyContextsAreOwnedUpTo(t *testing.T) {
	schemaText, tests := manyFlags(11)
	if allowed, complete := decisions(t, schemaText, "!resource.open || "+strings.Join(tests, " || ")); complete || len(allowed) > 1100 {
		t.Errorf("%d contexts, complete %t", len(allowed), complete)
	}
}

func TestLoggedContextsFillGaps(t *testing.T) {
	const square = "context.amount * context.amount == 1369"
	logged := types.NewRecord(types.RecordMap{"amount": types.Long(37)})
	if allowed, _ := decisions(t, fmt.Sprintf(declared, ""), square, logged); !slices.Contains(allowed, true) {
		t.Error("the logged context was left out")
	}
}
