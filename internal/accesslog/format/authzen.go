package format

import (
	"bytes"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

func isAuthZEN(r *fields) bool {
	return !r[fPrincipal].Present() && r[fSubject].Or(r[fBatch].First().Get("subject")).Kind() == rawjson.Object
}

// authZEN reads an OpenID AuthZEN evaluation, or a batch whose items override the request's own fields.
func (d *Decoder) authZEN(request *fields, response, decision rawjson.Value) *diag.Error {
	d.decision.Format = AuthZEN
	items := slices.Collect(request[fBatch].Children)
	if len(items) == 0 {
		return d.evaluation(*request, response, decision)
	}
	// The answers may stop early, at the first denial or permit. The other items were never evaluated.
	answers := slices.Collect(response.Get("evaluations").Children)
	if len(answers) == 0 || len(answers) > len(items) {
		return problem("an AuthZEN batch and its answers do not pair up", mendOrFilter)
	}
	for i, answer := range answers {
		one := *request
		d.classify(&one, items[i])
		if err := d.evaluation(one, answer, answer.Get("decision")); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) evaluation(r fields, answer, decision rawjson.Value) (err *diag.Error) {
	if decision.Is("false") && answer.Get("context").Get("error").Present() {
		d.sink.Skip(FailedCall, 1)
		return nil
	}
	r[fPrincipal] = r[fSubject]
	if err := d.parties(&r); err != nil {
		return err
	}
	text := d.appendProperties([]byte{'['}, d.decision.Principal, r[fSubject])
	if d.decision.Resource != d.decision.Principal {
		text = d.appendProperties(text, d.decision.Resource, r[fResource])
	}
	if r[fMoreEntities], err = d.built(append(text, ']')); err != nil {
		return err
	}
	return d.emit(&r, decision)
}

// appendProperties appends an entity with the properties that Cedar can hold. They say nothing of its other
// attributes or of its parents.
func (d *Decoder) appendProperties(dst []byte, entity int32, party rawjson.Value) []byte {
	properties := party.Get("properties")
	if properties.Kind() != rawjson.Object || properties.Len() == 0 {
		return dst
	}
	dst = append(d.openPartial(dst, entity), `,"attrs":{`...)
	for property := range properties.Children {
		if fitsCedar(property) {
			dst = append(append(append(rawjson.Comma(dst), property.RawKey()...), ':'), property.Raw()...)
		}
	}
	return append(dst, "}}"...)
}

func (d *Decoder) openPartial(dst []byte, entity int32) []byte {
	uid := d.uids[entity]
	dst = append(rawjson.Comma(dst), `{"`+PartialKey+`":true,"uid":`...)
	return appendUID(dst, string(uid.Type), string(uid.ID))
}

func fitsCedar(v rawjson.Value) bool {
	for child := range v.Children {
		if !fitsCedar(child) {
			return false
		}
	}
	return v.Kind() != rawjson.Null && (v.Kind() != rawjson.Number || !bytes.ContainsAny(v.Raw(), ".eE"))
}
