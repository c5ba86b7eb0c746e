package format

import (
	"bytes"
	"slices"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

const redacted = "Sensitive<REDACTED>"

func isLocalAgent(v rawjson.Value) bool {
	return v.Get("metadata").Get("product").Get("vendorname").Is("cedar::simple::authorizer")
}

// localAgent reads the OCSF record of cedar-local-agent.
func (d *Decoder) localAgent(v rawjson.Value, f *fields, e envelope) *diag.Error {
	current, err := d.begin(LocalAgent, v, f, e)
	if !current {
		return err
	}
	status, unmapped := v.Get("statuscode"), v.Get("unmapped")
	out := &d.decision
	var decided bool
	if out.Allowed, decided = d.verdict(status); !decided {
		return undecided(status)
	}
	parents := []byte{'['}
	for _, party := range []struct {
		role   string
		entity rawjson.Value
		number *int32
	}{
		{"principal", v.Get("entity"), &out.Principal},
		{"action", unmapped.Get("actionentitydetails"), &out.Action},
		{"resource", v.Get("entityresult"), &out.Resource},
	} {
		if *party.number, err = d.agentEntity(party.role, party.entity); err != nil {
			return err
		}
		if ancestors := party.entity.Get("data").Get("parents"); ancestors.Len() > 0 {
			parents = append(append(append(d.openPartial(parents, *party.number), `,"parents":`...), ancestors.Raw()...), '}')
		}
	}
	if out.Entities, err = d.built(append(parents, ']')); err != nil {
		return err
	}
	if out.Context, err = d.agentContext(unmapped.Get("context").Text()); err != nil {
		return err
	}
	return d.deliver()
}

func undecided(status rawjson.Value) *diag.Error {
	if status.Is("Residuals") {
		return problem("a cedar-local-agent record is of a partial evaluation, which does not show what was used",
			"log the final decisions too, and keep only those with log-filter status_code=Allow and status_code=Deny")
	}
	return problem("cedar-local-agent failed to log a decision, as it does for an action whose name with its namespace has 35 bytes or more",
		"shorten the action's name or log decisions in cinch's format: otherwise the action would look unused")
}

func (d *Decoder) agentEntity(role string, entity rawjson.Value) (int32, *diag.Error) {
	typeName, name := entity.Get("type").Text(), entity.Get("name").Text()
	if string(name) == redacted || len(typeName) == 0 {
		return 0, problem("cedar-local-agent has redacted the "+role,
			"enable principal, action and resource (and context, if policies read it) in the FieldSet of its log configuration")
	}
	// Version 3 writes the whole entity, and version 2 its id with Cedar's escapes.
	if !bytes.HasPrefix(name, slices.Concat(typeName, []byte(`::"`))) {
		name = slices.Concat(typeName, []byte(`::"`), name, []byte(`"`))
	}
	return d.written(role, name)
}

// agentContext reads the record, in Cedar's syntax, that ends the sentence about a request.
// Where there is none, or it is abridged, the context is unknown.
func (d *Decoder) agentContext(sentence []byte) (rawjson.Value, *diag.Error) {
	const lead = ", and context "
	at := indexOutsideQuotes(sentence, lead)
	if at < 0 {
		return rawjson.Value{}, nil
	}
	record := sentence[at+len(lead):]
	if string(record) == "{}" {
		return d.built(record)
	}
	if bytes.Count(record, []byte("{"))+bytes.Count(record, []byte("["))+bytes.Count(record, []byte("(")) > maxBrackets || len(record) > maxContext {
		return rawjson.Value{}, nil
	}
	text, ok := cedarToJSON(record)
	if !ok {
		return rawjson.Value{}, nil
	}
	return d.built(text)
}

// cedar-go's parser has no limit of its own on nesting.
const (
	maxBrackets = 1000
	maxContext  = 64 << 10
)

func cedarToJSON(record []byte) ([]byte, bool) {
	var p cedar.Policy
	if p.UnmarshalCedar(slices.Concat([]byte("permit(principal,action,resource)when{"), record, []byte("};"))) != nil {
		return nil, false
	}
	body := (*ast.Policy)(p.AST()).Conditions[0].Body
	if _, isRecord := body.(ast.NodeTypeRecord); !isRecord {
		return nil, false
	}
	value, err := eval.Eval(body, eval.Env{Entities: cedar.EntityMap{}})
	asRecord, isRecord := value.(cedar.Record)
	if err != nil || !isRecord {
		return nil, false
	}
	text, err := asRecord.MarshalJSON()
	return text, err == nil
}

func indexOutsideQuotes(text []byte, phrase string) int {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case text[i] == '"':
			quoted = !quoted
		case !quoted && bytes.HasPrefix(text[i:], []byte(phrase)):
			return i
		}
	}
	return -1
}
