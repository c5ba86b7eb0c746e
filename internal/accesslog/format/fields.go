package format

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
)

// A field is a meaning that a key may have.
type field uint8

const (
	fNone field = iota
	fPrincipal
	fPrincipalType
	fAction
	fActionType
	fResource
	fResourceType
	fSubject
	fContext
	fEntities
	fMoreEntities
	fDecision
	fResult
	fTime
	fLastTime
	fCount
	fRequest
	fResponse
	fBatch
	fStore
	fMessage
	fEventName
	fEventSource
	fEventID
	fParameters
	fClass
	fPDP
	fLogKind
	fCinch
	fSeen
	fConflict // a second member that contradicts the first
	fieldCount
)

const essential = 1<<fPrincipal | 1<<fAction | 1<<fResource | 1<<fContext | 1<<fDecision

// fields holds the members of one object by their meaning.
type fields [fieldCount]rawjson.Value

// meaning returns what a folded key stands for. A second choice gives way to any other key with that meaning.
func meaning(key []byte) (f field, secondChoice bool) {
	switch string(key) {
	case "principal":
		return fPrincipal, false
	case "principalid", "principalentityid", "principaluid", "subjectid":
		return fPrincipal, true
	case "principaltype", "principalentitytype", "subjecttype":
		return fPrincipalType, false
	case "action":
		return fAction, false
	case "actionid", "actionname", "actionactionid", "actionuid":
		return fAction, true
	case "actiontype", "actionactiontype":
		return fActionType, false
	case "resource":
		return fResource, false
	case "resourceid", "resourceentityid", "resourceuid":
		return fResource, true
	case "resourcetype", "resourceentitytype":
		return fResourceType, false
	case "subject":
		return fSubject, false
	case "context":
		return fContext, false
	case "entities":
		return fEntities, false
	case "additionalentities":
		return fMoreEntities, false
	case "decision":
		return fDecision, false
	case "result":
		return fResult, false
	case "allowed", "authorized", "isauthorized", "effect", "outcome", "verdict":
		return fResult, true
	case "time", "timestamp", "eventtime":
		return fTime, false
	case "ts", "date", "datetime", "timeutc", "timestamputc", "loggedat", "createdat", "eventtimestamp", "timeunixnano", "realtimetimestamp":
		return fTime, true
	case "lasttime":
		return fLastTime, false
	case "count":
		return fCount, false
	case "request", "call", "requestdata":
		return fRequest, false
	case "req", "input":
		return fRequest, true
	case "response", "answer", "responsedata":
		return fResponse, false
	case "resp", "res", "output":
		return fResponse, true
	case "requests", "evaluations":
		return fBatch, false
	case "policystoreid":
		return fStore, false
	case "message", "raw":
		return fMessage, false
	case "log", "msg", "content", "body", "textpayload", "line":
		return fMessage, true
	case "eventname":
		return fEventName, false
	case "eventsource":
		return fEventSource, false
	case "sharedeventid":
		return fEventID, false
	case "eventid":
		return fEventID, true
	case "requestparameters":
		return fParameters, false
	case "classuid":
		return fClass, false
	case "pdpid":
		return fPDP, false
	case "logkind", "logtype":
		return fLogKind, false
	case "cinch":
		return fCinch, false
	case "seen":
		return fSeen, false
	}
	return fNone, false
}

// classify sorts the members of an object into f, over what f holds already.
func (d *Decoder) classify(f *fields, object rawjson.Value) {
	if object.Kind() != rawjson.Object {
		return
	}
	var filled, firstChoices uint64
	for member := range object.Children {
		key := member.Key()
		slot, secondChoice := meaning(key)
		if slot == fNone {
			d.key = rawjson.AppendFolded(d.key[:0], key)
			slot, secondChoice = meaning(d.key)
		}
		switch {
		case !member.Present():
			f[slot] = f[slot].Or(member)
		case slot == fTime && member.Kind() == rawjson.Number && firstChoices&(1<<fTime) != 0 && f[fTime].Kind() == rawjson.String:
			// Beside a timestamp, a number called "time" is how long something took.
		case !secondChoice:
			if firstChoices&essential&(1<<slot) != 0 && !bytes.Equal(f[slot].Raw(), member.Raw()) {
				f[fConflict] = member
			}
			f[slot], filled, firstChoices = member, filled|1<<slot, firstChoices|1<<slot
		case filled&(1<<slot) == 0:
			f[slot], filled = member, filled|1<<slot
		}
	}
}

// IsHeader reports whether cells are the header of a table of decisions, or of messages that may hold some.
func (c *Config) IsHeader(cells []string) bool {
	var has [fieldCount]bool
	for _, cell := range cells {
		key := rawjson.Fold(cell)
		slot, _ := meaning([]byte(key))
		has[slot] = true
		for _, m := range c.mapping {
			has[m.field] = has[m.field] || stepsIn(key, m.path) > 0
		}
	}
	parties := 0
	for _, present := range []bool{has[fPrincipal] || has[fSubject], has[fAction], has[fResource], has[fDecision]} {
		if present {
			parties++
		}
	}
	return parties >= 3 || has[fParameters] ||
		has[fRequest] && (has[fResponse] || has[fDecision] || has[fResult]) ||
		has[fMessage] && (has[fTime] || len(cells) == 1)
}
