package accesslog

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/accesslog/contexts"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

func withContexts(texts ...string) string {
	var b strings.Builder
	around := strings.Split(uses[0].fill(native, 0), "{}")
	for _, text := range texts {
		b.WriteString(around[0] + text + around[1] + "\n")
	}
	return b.String()
}

func TestContextsAreTyped(t *testing.T) {
	const want = `{at: datetime("2026-05-04T09:00:00.000Z"), desk: Lib::Branch::"n", fine: decimal("1.5"), from: ip("10.0.0.1")}`
	implicit := `{"from":"10.0.0.1","desk":{"type":"Lib::Branch","id":"n"},"fine":1.5,"at":{"fn":"datetime","arg":"2026-05-04T09:00:00Z"},"none":null}`
	typed := `{"contextMap":{"from":{"ipaddr":"10.0.0.1"},"desk":{"entityIdentifier":{"entityType":"Lib::Branch","entityId":"n"}},` +
		`"fine":{"decimal":"1.5"},"at":{"datetime":"2026-05-04T09:00:00Z"}}}`
	inCedar := uses[0].fill(strings.Replace(agent, `"request with …, and context {}"`, quote(`request with principal A::", and context ", and context `+want), 1), 0)
	l := read(t, Options{Schema: mustSchema(t)}, withContexts(implicit, typed, `{"cedarJson":`+quote(implicit)+`}`), inCedar)
	same(t, contextsOf(l), []string{want})

	nested := `{"contextMap":{"r":{"record":{"string":{"set":[{"long":9007199254740993}]}}},"s":{"string":"10.0.0.1"},"t":{"duration":"90m"},"u":{"boolean":true,"long":null}}}`
	same(t, contextsOf(read(t, Options{}, withContexts(nested))), []string{`{r: {string: [9007199254740993]}, s: "10.0.0.1", t: duration("1h30m"), u: true}`})
}

func TestAMissingContextIsUnknown(t *testing.T) {
	same(t, contextsOf(read(t, Options{}, withContexts("null", "{}", `{"Value":{"ip":{"Value":"10.0.0.1"}}}`))), []string{"unknown", "{}"})
}

func TestNoiseIsDroppedUnlessARuleReadsIt(t *testing.T) {
	var texts []string
	for i := range 3 {
		texts = append(texts, fmt.Sprintf(`{"hasToken":true,"http":{"X-Request-ID":"%d","verb":"GET"},"proof":"eyJh.%[1]d.c"}`, i))
	}
	for condition, dropped := range map[string][][]string{
		`context has http && context.http.verb == "GET"`: {{"http", "X-Request-ID"}, {"proof"}},
		`context.http has "X-Request-ID"`:                {{"proof"}},
		`[context.http].contains(principal.x)`:           {{"proof"}},
		`context["proof"] like "e*"`:                     {{"http", "X-Request-ID"}},
		`(if true then context else {}).proof == ""`:     nil,
	} {
		l := read(t, Options{Rules: rulesWhen(t, condition)}, withContexts(texts...))
		same(t, l.Dropped, dropped)
		if len(dropped) == 2 {
			same(t, contextsOf(l), []string{`{hasToken: true, http: {verb: "GET"}}`})
		} else {
			same(t, len(l.Requests), 3)
		}
	}
}

func TestAFieldWithTooManyValuesIsDroppedEverywhere(t *testing.T) {
	texts := make([]string, contexts.MaxValues+1)
	for i := range texts {
		texts[i] = fmt.Sprintf(`{"serial":%d,"odd":%t}`, i, i%2 == 1)
	}
	whole := read(t, Options{}, withContexts(texts...))
	same(t, contextsOf(whole), []string{"{odd: false}", "{odd: true}"})
	// Neither half has too many, and so neither digest drops the field.
	same(t, content(read(t, Options{}, digest(t, Options{}, withContexts(texts[:9]...)), digest(t, Options{}, withContexts(texts[9:]...)))), content(whole))
	same(t, len(read(t, Options{}, withContexts(texts[1:]...)).Contexts), contexts.MaxValues)
}

func TestWhatADigestDroppedIsUnknownAndNotAbsent(t *testing.T) {
	o := Options{Rules: rulesWhen(t, `context has sessionId`)}
	made := digest(t, Options{}, withContexts(`{"sessionId":"s1"}`, `{"a":1}`))
	for _, text := range []string{made, digest(t, o, made)} {
		l := read(t, o, text)
		same(t, contextsOf(l), []string{"unknown", "{a: 1}"})
		same(t, len(l.Summary.Notes), 1)
	}
}

func TestValuesThatCedarLacks(t *testing.T) {
	text := withContexts(`{"risk":0.25,"a":1}`)
	l := read(t, Options{}, text)
	same(t, contextsOf(l), []string{"{a: 1}"})
	same(t, l.Dropped, [][]string{{"risk"}})
	same(t, contextsOf(read(t, Options{Rules: rulesWhen(t, "context.risk > 1")}, text)), []string{"unknown"})
}

func TestPartialEntitiesEraseNothing(t *testing.T) {
	s := mustSchema(t)
	entities, err := store.Parse("entities", []byte(`[{"uid":{"type":"Lib::Member","id":"ana"},"attrs":{"age":30,"name":"Ana"},"parents":[{"type":"Lib::Branch","id":"n"}]}]`), s)
	if err != nil {
		t.Fatal(err)
	}
	known, err := store.New(entities, s)
	if err != nil {
		t.Fatal(err)
	}
	inBranch := func(id string) string {
		return uses[0].fill(strings.Replace(agent, `"Parents":[]`, `"Parents":[`+quote(cedarText("Branch", id))+`]`, 1), 0) + "\n"
	}
	older := uses[0].fill(strings.Replace(authzen, `"id":$p`, `"id":$p,"properties":{"age":31,"score":0.5}`, 1), 0)
	raw := inBranch("n") + inBranch("s") + older
	for _, text := range []string{raw, digest(t, Options{}, raw)} {
		l := read(t, Options{Schema: s}, text)
		same(t, len(l.Entities), 0)
		var overlays []string
		for _, overlay := range l.Fit(s, known).Entities {
			e := overlay[entities[0].UID]
			overlays = append(overlays, entityContent(&e))
		}
		same(t, overlays, []string{
			`Lib::Member::"ana" {age: 30, name: "Ana"} {} Lib::Branch::"n" Lib::Branch::"s"`,
			`Lib::Member::"ana" {age: 31, name: "Ana"} {} Lib::Branch::"n"`,
		})
	}
}

func TestCarriedEntitiesAreOneInAnySpelling(t *testing.T) {
	const (
		member = `{"uid":{"type":"Lib::Member","id":"ana"},"attrs":{"age":30},"parents":[]}`
		book   = `{"uid":{"type":"Lib::Book","id":"b1"},"attrs":{},"parents":[]}`
		typed  = `{"identifier":{"entityType":"Lib::Member","entityId":"ana"},"attributes":{"age":{"long":30}}}`
	)
	l := read(t, Options{}, withContexts(
		`{},"entities":[`+member+`,`+book+`]`,
		`{},"entities":[`+book+`],"additional_entities":[`+member+`]`,
		`{},"entities":{"entityList":[`+typed+`,`+book+`]}`,
		`{},"entities":{"cedarJson":`+quote(`[`+book+`,`+member+`]`)+`}`))
	same(t, []int{len(l.Requests), len(l.Entities), len(l.Entities[0])}, []int{1, 1, 2})
}

func TestAnInferredSchemaRetypesTheLog(t *testing.T) {
	l := read(t, Options{}, withContexts(`{"desk":{"type":"Lib::Branch","id":"ana"}}`))
	var o schema.Observations
	l.Observe(&o)
	same(t, o.Contexts[o.Shapes[0].Action], l.Contexts)
	o.Policies = append(o.Policies, rulesWhen(t, `context.desk in Lib::Branch::"n"`)[0].AST)
	fitted := l.Fit(schema.Infer(o), nil)
	same(t, contextsOf(fitted), []string{`{desk: Lib::Branch::"ana"}`})
	same(t, contextsOf(l), []string{`{desk: {id: "ana", type: "Lib::Branch"}}`})
}

func TestAnEntityInTheContextIsOneValue(t *testing.T) {
	texts := make([]string, contexts.MaxValues+1)
	for i := range texts {
		texts[i] = fmt.Sprintf(`{"desk":{"type":"Lib::Branch","id":"%d"}}`, i)
	}
	l := read(t, Options{Schema: mustSchema(t), Rules: rulesWhen(t, "context.desk.open")}, withContexts(texts...))
	same(t, len(l.Contexts), len(texts))
}
