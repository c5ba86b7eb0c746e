package tighten

import (
	"errors"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

const (
	gateSchema = `entity User {level: Long, badge?: Bool}; entity Door {level: Long};
		action open appliesTo {principal: User, resource: Door, context: {night: Bool}};`
	gateEntities = `[
		{"uid": {"type": "User", "id": "al"}, "attrs": {"level": 1}}, {"uid": {"type": "User", "id": "bo"}, "attrs": {"level": 2}},
		{"uid": {"type": "User", "id": "cy"}, "attrs": {"level": 0}}, {"uid": {"type": "Door", "id": "d"}, "attrs": {"level": 1}}]`
	gatePolicies = `permit (principal, action, resource) when { principal.level > 0 };
forbid (principal, action, resource) when { resource.level > 5 };
permit (principal, action, resource) when { context.night };
`
)

func opens(user, rest string) string {
	return `{"principal": "User::\"` + user + `\"", "action": "Action::\"open\"", "resource": "Door::\"d\"", "decision": "allow"` + rest + "}\n"
}

// gateSearch returns a search that has added nothing, so that it vouches for no edit.
func gateSearch(t *testing.T, log, keep string) *search {
	t.Helper()
	read := func(log string) Input {
		return readInput(t, []byte(gateSchema), []byte(gateEntities), []byte(gatePolicies), []byte(log))
	}
	in := read(log)
	if keep != "" {
		in.KeepLog = read(keep).Log
	}
	s, err := newSearch(t.Context(), in, Options{Depth: 1, Tolerance: 0.5})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestTheGateRefusesABadEdit(t *testing.T) {
	const (
		day      = `, "context": {"night": false}`
		promoted = day + `, "entities": [{"uid": {"type": "User", "id": "bo"}, "attrs": {"level": 1}}]`
		endOfOne = "> 0 }"
		denies   = "would deny a logged request"
		exceeds  = "more than a when clause"
	)
	for name, c := range map[string]struct {
		// text goes in after the first occurrence of after, in the place of cut bytes.
		after, text string
		cut         int
		log, keep   string
		want        string
	}{
		"a sound clause":            {after: endOfOne, text: " when { principal.level > 1 }"},
		"a stale request":           {after: endOfOne, text: " when { principal.level > 1 }", log: opens("cy", day)},
		"a deleted principal":       {after: endOfOne, text: " when { principal.level > 1 }", log: opens("gone", day)},
		"a logged request":          {after: endOfOne, text: " when { principal.level > 1 }", log: opens("al", day), want: denies},
		"a request to keep":         {after: endOfOne, text: " when { principal.level > 1 }", keep: opens("al", day), want: denies},
		"a carried entity":          {after: endOfOne, text: " when { principal.level > 1 }", log: opens("bo", promoted), want: denies},
		"a request without context": {after: endOfOne, text: " when { principal.level > 1 }", log: opens("al", ""), want: denies},
		"a logged context":          {after: endOfOne, text: " when { context.night }", want: denies},
		"a missing guard":           {after: endOfOne, text: " when { principal.level > 1 || principal.badge }", want: "no longer validates"},
		"an unless clause":          {after: endOfOne, text: " unless { false }", want: exceeds},
		"a wider clause":            {after: "> 0", text: " || true", want: exceeds},
		"a narrower scope":          {after: "(principal", text: " is User", want: exceeds},
		"an annotation":             {text: `@id("new") `, want: exceeds},
		"a clause on a forbid":      {after: "> 5 }", text: " when { false }", want: exceeds},
		"a new rule":                {text: "permit (principal, action, resource);", want: "number of rules"},
		"a rule made a comment":     {after: ";\n", text: "//", want: "number of rules"},
		"a lost byte":               {after: "permit", cut: 1, want: "changes existing text"},
		"a syntax error":            {after: endOfOne, text: " when {", want: "policies.cedar:1"},
	} {
		t.Run(name, func(t *testing.T) {
			s := gateSearch(t, opens("bo", day)+c.log, c.keep)
			at := strings.Index(gatePolicies, c.after) + len(c.after)
			edit := diag.Edit{Span: diag.Span{Start: at, End: at + c.cut}, Text: c.text}
			err := s.gate(t.Context(), &Result{Files: []policy.Rewrite{s.Policies.Files[0].Apply([]diag.Edit{edit})}})
			if _, refused := errors.AsType[*diag.Error](err); c.want == "" && err != nil || c.want != "" && (!refused || !strings.Contains(err.Error(), c.want)) {
				t.Errorf("got %v, want %q", err, c.want)
			}
		})
	}
}
