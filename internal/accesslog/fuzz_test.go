package accesslog

import (
	"errors"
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
