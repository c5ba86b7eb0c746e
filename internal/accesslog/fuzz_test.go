package accesslog

import (
	"errors"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// FuzzRead checks that any input gives a log or a message, that the size of chunks changes no log,
// and that a log's digest reads as the log.
func FuzzRead(f *testing.F) {
	for _, s := range spellings() {
		f.Add(s.text)
	}
	f.Add(versionOne)
	f.Add(withContexts(`{"contextMap":{"a":{"set":[{"long":1}]}}},"entities":[{"uid":{"type":"A","id":"b"},"attrs":{"c":[1]}}]`, `{"b":{"nonce":1,"c":0.5}}`))
	f.Fuzz(func(t *testing.T, text string) {
		whole, err := tryRead(t, Options{}, 0, text)
		if err != nil {
			if _, ok := errors.AsType[*diag.Error](err); !ok {
				t.Fatalf("not a message: %v", err)
			}
			return
		}
		if inChunks, err := tryRead(t, Options{}, 48, text); err == nil {
			same(t, content(inChunks), content(whole))
		}
		same(t, content(read(t, Options{}, digest(t, Options{}, text))), content(whole))
	})
}

// FuzzSettings checks that any log-fields and log-filter give a log or a message.
func FuzzSettings(f *testing.F) {
	for _, s := range spellings() {
		if s.fields != nil {
			f.Add(strings.Join(s.fields, "\n"), "who.login=ana", s.text)
		}
	}
	f.Add(`action=Action::"x"`+"\n"+`resource-type="A"`, "$.requestParameters.policyStoreId=PS1", lines(trail))
	f.Fuzz(func(t *testing.T, fields, filters, text string) {
		r, err := NewReader(Options{Fields: strings.Fields(fields), Filters: strings.Fields(filters)})
		if err == nil {
			err = r.Read(t.Context(), "log", strings.NewReader(text))
		}
		if err == nil {
			_, err = r.Log()
		}
		if _, ok := errors.AsType[*diag.Error](err); err != nil && !ok {
			t.Fatalf("not a message: %v", err)
		}
	})
}
