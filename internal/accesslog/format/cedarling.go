package format

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

func isCedarlingDecision(v rawjson.Value, f *fields) bool {
	return f[fLogKind].Is("Decision") || f[fAction].Present() && v.Get("authorized").Present()
}

// cedarling reads the two records that Janssen's Cedarling writes for a request. Only the one at the level
// DEBUG names the principal; the summary merely shows that there must be such a record.
func (d *Decoder) cedarling(v rawjson.Value, f *fields, e envelope) *diag.Error {
	summary, request := f[fLogKind].Is("Decision"), v.Get("requestid").Text()
	if summary && !f[fDecision].Present() {
		d.sink.Skip(FailedCall, 1)
		return nil
	}
	if !summary {
		d.sink.Half(d.hash(request), true)
	}
	if current, err := d.begin(Cedarling, v, f, e); !current {
		return err
	}
	if summary {
		d.sink.Half(d.hash(request), false)
		return nil
	}
	d.identify(request)
	found := false
	for info := range v.Get("authorizeinfo").Children {
		// Version 1 lists each principal once more as a bare type.
		if f[fPrincipal] = info.Get("principal"); bytes.Contains(f[fPrincipal].Text(), []byte(`::"`)) {
			if err := d.emit(f, info.Get("decision")); err != nil {
				return err
			}
			found = true
		}
	}
	if found {
		return nil
	}
	for _, role := range []string{"person", "workload"} { // as early versions had it
		if f[fPrincipal] = v.Get(role + "principal"); f[fPrincipal].Present() {
			if err := d.emit(f, v.Get(role+"decision")); err != nil {
				return err
			}
			found = true
		}
	}
	if !found {
		return problem("a Cedarling record names no principal", "log the request yourself in cinch's format, or leave such records out with log-filter")
	}
	return nil
}
