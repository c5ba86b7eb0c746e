package format

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// call reads a record that an application wrote about its own call to an authorizer: cinch's format, where all
// is in one object, or a request beside a response or a decision, as the Cedar libraries and agents have them.
func (d *Decoder) call(v rawjson.Value, f *fields, e envelope) (bool, *diag.Error) {
	format, inner := Native, f
	if request := d.expand(f[fRequest]); request.Kind() == rawjson.Object && (!f[fAction].Present() || request.Get("action").Present()) {
		both := *f
		both[fContext] = rawjson.Value{} // beside a request, it is the logger's own
		format, inner = Request, &both
		d.classify(inner, request)
	}
	response := d.expand(f[fResponse])
	if f[fResult].Kind() == rawjson.Object {
		response = response.Or(f[fResult])
	}
	answer := response.Get("response").Or(response) // cedar-wasm wraps it once more
	decision := f[fDecision].Or(answer.Get("decision"))
	if decision.Kind() == rawjson.Object {
		decision = decision.Get("decision")
	}
	if !d.isCall(inner, decision) {
		return false, nil
	}
	if !d.admits(v) {
		return true, nil
	}
	if response.Get("type").Is("failure") { // cedar-wasm could not make sense of the call
		d.sink.Skip(FailedCall, 1)
		return true, nil
	}
	if decision = decision.Or(inner[fDecision]).Or(inner[fResult]); !decision.Present() && v.Get("error").Present() {
		d.sink.Skip(FailedCall, 1)
		return true, nil
	}
	if format == Request {
		format = libraryOf(v, inner, response)
	}
	f[fTime] = f[fTime].Or(inner[fTime])
	if current, err := d.begin(format, v, f, e); !current {
		return true, err
	}
	d.decision.Store = inner[fStore].Text()
	switch {
	case isAuthZEN(inner):
		return true, d.authZEN(inner, response.Or(v), decision)
	case isVerifiedPermissions(inner):
		return true, d.verifiedAPI(inner, response.Or(v), decision)
	}
	d.decision.HidesEntities = inner[fStore].Present() && !inner[fEntities].Present()
	inner[fPrincipal] = inner[fPrincipal].Or(inner[fSubject])
	return true, d.emit(inner, decision)
}

// isCall tells a record about authorization, however damaged, from an application's other lines.
func (d *Decoder) isCall(r *fields, decision rawjson.Value) bool {
	first := r[fBatch].First()
	parties := [...]rawjson.Value{
		r[fPrincipal].Or(r[fSubject]),
		r[fAction].Or(first.Get("action")),
		r[fResource].Or(first.Get("resource")),
	}
	present := 0
	for _, party := range parties {
		if party.Present() {
			present++
		}
	}
	if decision.Present() && present >= 2 {
		return true
	}
	inCedar := 0
	for _, party := range parties {
		if looksLikeEntity(party) {
			inCedar++
		}
	}
	_, isResult := d.verdict(r[fResult])
	return inCedar >= 2 || present == 3 && (isResult || inCedar > 0) || decision.Is("allow") || decision.Is("deny")
}

func looksLikeEntity(v rawjson.Value) bool {
	if v.Kind() == rawjson.Object {
		typeName, id := typeAndID(v)
		return typeName.Present() && id.Kind() != rawjson.Missing
	}
	return bytes.Contains(v.Raw(), []byte(`::\"`))
}

// libraryOf names the producer of a request and response by its habits. Only reports depend on it.
func libraryOf(v rawjson.Value, r *fields, response rawjson.Value) string {
	switch {
	case response.Get("response").Present():
		return CedarWasm
	case response.Get("diagnostics").Present():
		return CedarAgent
	case r[fPrincipal].Get("entity").Present():
		return CedarGo
	case v.Get("numerrors").Present():
		return RunTests
	default:
		return Request
	}
}

// verdict reads a decision.
func (d *Decoder) verdict(v rawjson.Value) (allowed, known bool) {
	word := v.Text()
	if d.verdicts != nil {
		if allowed, known = d.verdicts[string(bytes.ToLower(word))]; known {
			return allowed, true
		}
	}
	if string(word) != "allow" && string(word) != "deny" {
		d.key = rawjson.AppendFolded(d.key[:0], word)
		word = d.key
	}
	switch string(word) {
	case "allow", "allowed", "permit", "permitted", "grant", "granted", "true", "t", "yes", "decisionallow":
		return true, true
	case "deny", "denied", "forbid", "forbidden", "false", "f", "no", "decisiondeny":
		return false, true
	}
	return false, false
}

func unknownVerdict(v rawjson.Value) *diag.Error {
	if !v.Present() {
		return problem("a request has no decision, so cinch cannot tell use from attempts",
			`log the authorizer's answer in the same record as "decision" (the Express middleware and --request-json files leave it out), `+
				"or name the field with log-fields decision=PATH")
	}
	return problem("a decision is neither allow nor deny", "name your own words with log-fields allow=WORD and deny=WORD")
}

// context returns a record's context in Cedar's JSON format.
func (d *Decoder) context(v rawjson.Value) (rawjson.Value, *diag.Error) {
	if v = d.expand(v); !v.Present() {
		return rawjson.Value{}, nil
	}
	if first := v.First(); v.Kind() == rawjson.Object && first.Present() && isTypedContext(first) {
		return d.typedContext(first)
	}
	if v.Kind() == rawjson.Array && v.Len() == 0 { // as PHP and Lua write an empty map
		return d.built([]byte("{}"))
	}
	if v.Kind() != rawjson.Object {
		return v, problem("a context is not a JSON object", mendOrFilter)
	}
	return v, nil
}

// entities returns the entities that a record carries as one array.
func (d *Decoder) entities(r *fields) (rawjson.Value, *diag.Error) {
	list, more := d.entityList(r[fEntities]), d.entityList(r[fMoreEntities])
	for _, v := range []rawjson.Value{list, more} {
		if v.Present() && v.Kind() != rawjson.Array {
			return v, problem("a record's entities are not a JSON list", mendOrFilter)
		}
	}
	if !list.Present() || !more.Present() {
		return list.Or(more), nil
	}
	text := []byte{'['}
	for _, v := range []rawjson.Value{list, more} {
		for entity := range v.Children {
			text = append(rawjson.Comma(text), entity.Raw()...)
		}
	}
	return d.built(append(text, ']'))
}

func (d *Decoder) entityList(v rawjson.Value) rawjson.Value {
	if v = d.expand(v); v.Kind() != rawjson.Object {
		return v
	}
	if v.Len() == 0 {
		return rawjson.Value{}
	}
	return d.expand(v.Get("entitylist").Or(v.Get("cedarjson")).Or(v))
}

// built reads JSON that the decoder wrote itself, which fails only past a limit.
func (d *Decoder) built(text []byte) (rawjson.Value, *diag.Error) {
	v, err := d.parse(text)
	if err != nil {
		return v, problem(err.Error(), mendOrFilter)
	}
	return v, nil
}
