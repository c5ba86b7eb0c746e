package conformance

import (
	"math/rand/v2"
	"regexp"
	"strings"
)

// grammar makes rules over testdata/schema.cedarschema. Each <symbol> expands to one of its choices. Many choices
// suit only some actions or need a guard, which is where two validators come to differ.
var grammar = map[string][]string{
	"rule": {
		"permit (<principal>, <action>, <resource>) when { <bool> };",
		"permit (<principal>, <action>, <resource>) when { <guard> } when { <bool> };",
		"forbid (<principal>, <action>, <resource>) unless { <guard> } when { <bool> };",
		"forbid (<principal>, <action>, <resource>) when { <guard> && <guard> } unless { <bool> };",
		`permit (principal is User, action == Action::"edit", resource) when { <bool> };`,
		`permit (principal is User, action == Action::"view", resource is Doc) when { <guard> && <bool> };`,
	},
	"principal": {
		"principal", "principal is User", "principal is User", "principal is Robot", `principal == User::"a"`, `principal in Team::"t"`,
		`principal is User in Team::"t"`, "principal == ?principal", "principal is User in ?principal", "principal is Doc",
	},
	"action": {
		"action", `action == Action::"view"`, `action == Action::"edit"`, `action == Action::"edit"`, `action in Action::"read"`,
		`action in [Action::"list", Action::"edit"]`, `action == Action::"read"`,
	},
	"resource": {"resource", "resource is Doc", "resource is Doc", "resource is Folder", `resource in Folder::"f"`, `resource == Doc::"d"`, "resource in ?resource"},
	"guard": {
		"principal is User", "resource is Doc", "principal has boss", "principal has nick", "principal has limit", "principal has boss.nick",
		"principal has home.zip", "resource has team", "resource has size", "context has why", "context has ttl", "context has now",
		`action == Action::"edit"`, `action == Action::"view"`, `action != Action::"view"`, `action in Action::"read"`,
		`action in [Action::"edit"]`, `principal.hasTag("a")`, `resource.hasTag(principal.name)`, `resource in Doc::"d"`, "true", "false",
		"principal has nothing", `principal == Robot::"r"`, `principal is User in Team::"t"`, `[Action::"edit"].contains(action)`,
	},
	"bool": {
		"<guard>", "(<guard> && <bool>)", "(<guard> && <bool>)", "(<bool> || <bool>)", "(!(<guard>) || <bool>)", "!(<bool>)",
		"(if <guard> then <bool> else true)", "(if <guard> then false else <bool>)", "((<guard> || <guard>) && <bool>)",
		"context.mfa", "principal.active", "resource.open", "<long> < <long>", "<long> == <long>", "<string> == <string>", `<string> like "a*"`,
		"<user> == <user>", "<user> != <entity>", "<entity> in <entity>", "<entity> in <set>", "<entity> is User", "<entity> has name",
		"<set>.contains(<any>)", "<set>.containsAny(<set>)", "<set>.isEmpty()", "<any> == <any>", "<time> <= <time>", "<entity>.hasTag(<string>)",
		`principal.level == Level::"low"`, `context.ip.isInRange(ip("10.0.0.0/8"))`, `principal.limit.lessThan(decimal("1.5"))`,
		`context.ttl > duration("1h")`, `principal.home == {city: "x"}`, `principal.home == resource.owner.home`,
	},
	"long":   {"1", "principal.age", "resource.size", "principal.home.zip", "(<long> + <long>)", "(<long> * -2)", "resource.getTag(principal.name)", "<time>.toTime().toHours()"},
	"string": {`"x"`, "principal.name", "principal.nick", "principal.boss.nick", "context.why", `principal.getTag("a")`, "<user>.home.city", "{a: <string>}.a"},
	"user":   {"principal", "resource.owner", "principal.boss", `User::"a"`, "(if <guard> then <user> else <user>)"},
	"entity": {"<user>", "principal", "resource", "action", "resource.team", `Team::"t"`, `Folder::"f"`, `Action::"read"`},
	"set":    {"principal.roles", "principal.teams", "resource.readers", "[<entity>, <entity>]", "[<string>]", `[Action::"view", Action::"list"]`},
	"time":   {"context.now", "resource.created", `datetime("2026-01-01")`, `<time>.offset(duration("1d"))`},
	"any":    {"<long>", "<string>", "<entity>", "<set>", "<time>", "(<bool>)", "context", "{a: <long>}"},
	"mistake": {
		"<any>", "<any>", "[]", `Level::"none"`, `Nobody::"a"`, `Action::"none"`, "principal.none", `ip("none")`, "ip(<string>)", `decimal("1")`,
		`datetime("none")`, "(principal is Nobody)", "[<any>, <any>]", "<any>.isIpv4()",
	},
}

var symbol = regexp.MustCompile(`<[a-z]+>`)

func randomRule(seed uint64) string {
	r := rand.New(rand.NewPCG(seed, 0))
	var expand func(name string, depth int) string
	expand = func(name string, depth int) string {
		choices := grammar[name]
		switch {
		case depth > 5:
			choices = choices[:1]
		case depth > 1 && r.IntN(25) == 0:
			choices = grammar["mistake"]
		}
		return symbol.ReplaceAllStringFunc(choices[r.IntN(len(choices))], func(s string) string { return expand(strings.Trim(s, "<>"), depth+1) })
	}
	return expand("rule", 0)
}
