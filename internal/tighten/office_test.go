package tighten_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// The office has an attribute of every kind, each drawn at random, so that every condition has many rivals.
const officeSchema = `
entity Site, Team, Club;
entity Person in [Team, Club] {
  site: Site, job: String, certified: Bool, trainee: Bool, level: Long, skills: Set<String>, badge?: String, email: String,
  duties: Set<{ role: String, team: Team }>
} tags String;
entity Folder { site: Site };
entity Doc {
  folder: Folder, owner: Person, deputy: Person, readers: Set<Person>, team: Team, topic: String, needs: Set<String>,
  level: Long, public: Bool, stage: String, path: String, pages: Long, risk: decimal, retention: duration, serial: Long,
  due: datetime, contact: String, inspector?: Person
} tags String;
entity Printer { team: Team };
action read, edit, archive appliesTo {
  principal: Person, resource: Doc, context: { mfa: Bool, emergency?: Bool, source: ipaddr }
};
action list, share appliesTo { principal: Person, resource: [Doc, Printer] };
`

// listing lets everybody and everything appear in the log.
const listing = `@id("list") permit (principal, action == Action::"list", resource);`

type office struct {
	*testing.T
	random   *rand.Rand
	entities types.EntityMap
	log      []officeRequest
	options  tighten.Options
	keep     string
	// passesEntities makes it a log from Verified Permissions.
	passesEntities bool
}

type officeRequest struct {
	cedar.Request
	day   int
	blind bool
}

const (
	officePeople = 60
	officeDocs   = 120
	officeDays   = 30
)

func named(kind types.EntityType, n int) types.EntityUID {
	return types.NewEntityUID(kind, types.String(fmt.Sprint(strings.ToLower(string(kind)), n)))
}

func newOffice(t *testing.T) *office {
	o := &office{T: t, random: rand.New(rand.NewPCG(1, 2)), entities: types.EntityMap{}}
	o.options = tighten.Options{MinConfidence: tighten.High, MinHistory: 14 * 24 * time.Hour, MaxUnverified: 0.05, Depth: 3}
	n := o.random.IntN
	oneOf := func(words ...types.String) types.String { return words[n(len(words))] }
	topic := func() types.String { return oneOf("tax", "law", "sales", "travel", "design", "safety") }
	person := func() types.EntityUID { return named("Person", n(officePeople)) }
	add := func(uid types.EntityUID, attributes, tags types.RecordMap, parents ...types.EntityUID) {
		o.entities[uid] = types.Entity{UID: uid, Attributes: types.NewRecord(attributes), Tags: types.NewRecord(tags), Parents: types.NewEntityUIDSet(parents...)}
	}
	for i := range 12 {
		add(named("Site", i%4), nil, nil)
		add(named("Team", i%5), nil, nil)
		add(named("Club", i%3), nil, nil)
		add(named("Folder", i), types.RecordMap{"site": named("Site", i%4)}, nil)
		add(named("Printer", i), types.RecordMap{"team": named("Team", i%5)}, nil)
	}
	for i := range officePeople {
		attributes := types.RecordMap{
			"site": named("Site", n(4)), "job": oneOf("clerk", "lawyer", "driver", "buyer", "cook"), "certified": types.Boolean(n(2) == 0),
			"trainee": types.Boolean(n(3) == 0), "level": types.Long(n(5)), "skills": types.NewSet(topic(), topic(), topic()),
			"email": types.String(fmt.Sprintf("p%d@example.com", i)),
		}
		duty := func() types.Value {
			return types.NewRecord(types.RecordMap{"role": oneOf("guest", "keeper"), "team": named("Team", n(5))})
		}
		attributes["duties"] = types.NewSet(duty(), duty(), duty())
		if n(2) == 0 {
			attributes["badge"] = oneOf("red", "green", "blue")
		}
		add(named("Person", i), attributes, types.RecordMap{"project": oneOf("ant", "bee", "cat", "dog")}, named("Team", n(5)), named("Club", n(3)))
	}
	for i := range officeDocs {
		add(named("Doc", i), types.RecordMap{
			"folder": named("Folder", n(12)), "owner": person(), "deputy": person(), "team": named("Team", n(5)), "topic": topic(),
			"readers": types.NewSet(person(), person(), person(), person(), person(), person()), "needs": types.NewSet(topic(), topic()),
			"level": types.Long(n(5)), "public": types.Boolean(n(2) == 0), "stage": oneOf("draft", "final"), "pages": types.Long(1 + n(200)),
			"path": oneOf("open/", "inner/", "vault/") + topic() + oneOf("-a", "-b"), "risk": sure(types.NewDecimal(int64(n(100)), -2))(t),
			"retention": types.NewDuration(time.Duration(1+n(48)) * time.Hour), "serial": types.Long(i), "contact": oneOf("a@example.com", "b@example.com"),
			"due": types.NewDatetime(time.Date(2026, 1, 1+n(300), 0, 0, 0, 0, time.UTC)),
		}, types.RecordMap{"project": oneOf("ant", "bee", "cat", "dog")})
	}
	o.use(1200, listing)
	return o
}

// set changes one attribute of an entity.
func (o *office) set(uid types.EntityUID, name types.String, value types.Value) {
	entity := o.entities[uid]
	attributes := entity.Attributes.Map()
	attributes[name] = value
	entity.Attributes = types.NewRecord(attributes)
	o.entities[uid] = entity
}

func (o *office) anyRequest(action types.String) cedar.Request {
	n := o.random.IntN
	r := cedar.Request{Principal: named("Person", n(officePeople)), Action: types.NewEntityUID("Action", action), Resource: named("Doc", n(officeDocs))}
	if action == "list" || action == "share" {
		if n(5) == 0 {
			r.Resource = named("Printer", n(12))
		}
		return r
	}
	context := types.RecordMap{"mfa": types.Boolean(n(2) == 0), "source": sure(types.ParseIPAddr(fmt.Sprintf("10.%d.%d.1", n(3), n(4))))(o.T)}
	if n(3) == 0 {
		context["emergency"] = types.True
	}
	r.Context = types.NewRecord(context)
	return r
}

// use logs n random requests that a policy allows, and returns them.
func (o *office) use(n int, intended string) []officeRequest {
	set := sure(cedar.NewPolicySetFromBytes("intended.cedar", []byte(intended)))(o.T)
	actions := slices.DeleteFunc([]types.String{"read", "edit", "archive", "list", "share"}, func(a types.String) bool {
		return !strings.Contains(intended, `"`+string(a)+`"`)
	})
	start := len(o.log)
	for len(o.log) < start+n {
		r := o.anyRequest(actions[o.random.IntN(len(actions))])
		if allowed, _ := cedar.Authorize(set, o.entities, r); allowed {
			o.log = append(o.log, officeRequest{Request: r, day: o.random.IntN(officeDays)})
		}
	}
	return o.log[start:]
}

func (o *office) jsonLines() string {
	var text strings.Builder
	for i, r := range o.log {
		context := `,"context":` + string(sure(json.Marshal(r.Context))(o.T))
		if r.blind {
			context = ""
		}
		at := time.Date(2026, 3, 1+r.day, 0, 0, i, 0, time.UTC).Format(time.RFC3339)
		fmt.Fprintf(&text, `{"time":%q,"principal":%q,"action":%q,"resource":%q%s,"decision":"allow"}`+"\n", at, r.Principal, r.Action, r.Resource, context)
	}
	return text.String()
}

// tighten runs on the listing rule and some others.
func (o *office) tighten(policies string) *tighten.Result {
	o.Helper()
	return sure(tighten.Run(o.Context(), o.input(policies), o.options))(o.T)
}

func (o *office) input(policies string) tighten.Input {
	o.Helper()
	parse := func(text string) *policy.Set {
		return sure(policy.Parse([]policy.Source{{Path: "office.cedar", Data: []byte(text)}}, nil))(o.T)
	}
	in := tighten.Input{Policies: parse(listing + policies), Schema: sure(schema.Parse("office.cedarschema", []byte(officeSchema)))(o.T)}
	in.Store = sure(store.New(slices.Collect(maps.Values(o.entities)), in.Schema))(o.T)
	reader := sure(accesslog.NewReader(accesslog.Options{Schema: in.Schema, Rules: in.Policies.Rules}))(o.T)
	sure(0, reader.Read(o.Context(), "office.jsonl", strings.NewReader(o.jsonLines())))(o.T)
	in.Log = sure(reader.Log())(o.T).Fit(in.Schema, in.Store)
	in.Log.Summary.ApplicationPassesEntities = o.passesEntities
	if o.keep != "" {
		in.KeepRules = parse(o.keep)
	}
	return in
}

// permit returns a rule, named after its action, with some conditions.
func permit(action string, conditions ...string) string {
	return permitAs(action, action, conditions...)
}

func permitAs(id, action string, conditions ...string) string {
	text := fmt.Sprintf("@id(%q) permit (principal, action == Action::%q, resource)", id, action)
	for _, condition := range conditions {
		text += " when { " + condition + " }"
	}
	return text + ";\n"
}

// wantChanges compares the changes, each as "RULE: CONDITION", in any order.
func (o *office) wantChanges(result *tighten.Result, want ...string) {
	o.Helper()
	var got []string
	for _, c := range result.Changes {
		got = append(got, c.Rule.Name+": "+c.Condition)
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		o.Errorf("changes %q, want %q\nsuggestions:%s", got, want, describe(result.Suggestions))
	}
}

// wantSuggestion returns the suggestion of a condition, whose reason must hold some words.
func (o *office) wantSuggestion(result *tighten.Result, condition, reason string) tighten.Change {
	o.Helper()
	i := slices.IndexFunc(result.Suggestions, func(c tighten.Change) bool { return c.Condition == condition && strings.Contains(c.Reason, reason) })
	if i < 0 {
		o.Fatalf("no suggestion of %s because %q among:%s\nchanges:%s", condition, reason, describe(result.Suggestions), describe(result.Changes))
	}
	return result.Suggestions[i]
}

func describe(changes []tighten.Change) (text string) {
	for _, c := range changes {
		text += fmt.Sprintf("\n  %s: %s (%.1f bits) %s", c.Rule.Name, c.Condition, c.Evidence.Bits, c.Reason)
	}
	return text
}
