package format

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// isCloudTrail recognises an event by whichever of its columns a query kept.
func isCloudTrail(v rawjson.Value, f *fields) bool {
	if f[fParameters].Kind() == rawjson.Missing {
		return f[fEventName].Present() && f[fEventSource].Present()
	}
	return f[fEventName].Present() || v.Get("additionaleventdata").Kind() != rawjson.Missing
}

// isCloudTrailDecision goes by the decision too, so that an operation that AWS adds is not taken for silence.
func (d *Decoder) isCloudTrailDecision(v rawjson.Value, f *fields) bool {
	if f[fEventSource].Present() && !f[fEventSource].Is("verifiedpermissions.amazonaws.com") {
		return false
	}
	name := f[fEventName]
	if !name.Present() && d.expand(f[fParameters]).Get("action").Present() {
		return true
	}
	return name.Is("IsAuthorized") || name.Is("IsAuthorizedWithToken") || name.Is("BatchIsAuthorized") || name.Is("BatchIsAuthorizedWithToken") ||
		isAnswer(d.expand(v.Get("additionaleventdata")))
}

func isAnswer(v rawjson.Value) bool { return v.Get("decision").Present() || v.Get("results").Present() }

// cloudTrail reads a Verified Permissions data event, or its row from Athena, where the objects are strings.
func (d *Decoder) cloudTrail(v rawjson.Value, f *fields, e envelope) *diag.Error {
	if v.Get("errorcode").Present() {
		d.sink.Skip(FailedCall, 1)
		return nil
	}
	if current, err := d.begin(CloudTrail, v, f, e); !current {
		return err
	}
	d.identify(f[fEventID].Text())
	var request fields
	d.classify(&request, d.expand(f[fParameters]))
	if d.decision.Store = d.storeInARN(v); d.decision.Store == nil {
		d.decision.Store = request[fStore].Text()
	}
	response := d.expand(v.Get("additionaleventdata"))
	if !isAnswer(response) {
		return problem("a Verified Permissions event has no decision in additionalEventData",
			"export that column too; CloudTrail itself leaves it out above 28 KB, and then the application must log its calls")
	}
	return d.verifiedPermissions(&request, response, response.Get("decision"))
}

// storeInARN returns the id of the policy store that an event lists among its resources, or nil.
func (d *Decoder) storeInARN(event rawjson.Value) []byte {
	for resource := range d.expand(event.Get("resources")).Children {
		if _, store, ok := bytes.Cut(resource.Get("arn").Text(), []byte(":policy-store/")); ok {
			return store
		}
	}
	return nil
}
