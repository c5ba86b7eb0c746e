package store_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

const (
	town     = `{"uid": {"type": "Town", "id": "t"}, "attrs": {}, "parents": []}`
	explicit = `{"uid": {"__entity": {"type": "Reader", "id": "r"}}, "parents": [{"type": "Branch", "id": "b"}],
		"attrs": {"card": {"__entity": {"type": "Card", "id": "child"}}, "from": {"__extn": {"fn": "ip", "arg": "::1"}}},
		"tags": {"k": {"__entity": {"type": "Branch", "id": "b"}}}}`
	implicit = `{"Attrs": {"card": {"type": "Card", "id": "child"}, "from": "::1", "home": null}, "note": [1.5],
		"tags": {"k": {"type": "Branch", "id": "b"}}, "parents": ["Branch::\"b\""], "UID": {"id": "r", "type": "Reader"}}`
	typed = `{"attributes": {"card": {"entityIdentifier": {"entityType": "Card", "entityId": "child"}}, "from": {"ipaddr": "::1"}},
		"identifier": {"entityType": "Reader", "entityId": "r"}, "parents": [{"entityType": "Branch", "entityId": "b"}],
		"tags": {"k": {"entityIdentifier": {"entityType": "Branch", "entityId": "b"}}}}`
	clean = "[" + explicit + "," + town + "]"
)

var layouts = map[string]string{
	"a list":         clean,
	"marked, CRLF":   "\ufeff" + strings.ReplaceAll(clean, "\n", "\r\n") + "\r\n",
	"implicit forms": "[" + implicit + `, {"uid": {"type": "Town", "id": "t"}, "attrs": null}]`,
	"JSON Lines":     implicit + "\n\n" + town + "\n",
	"two lists":      "[" + explicit + "][" + town + "]",
	"wrapped":        `{"exported": "today", "entities": ` + clean + "}",
	"entityList":     `{"entityList": [` + typed + `, {"identifier": {"entityType": "Town", "entityId": "t"}}]}`,
	"cedarJson":      `{"entities": {"cedarJson": ` + strconv.Quote(clean) + "}}",
}

func TestEveryLayoutGivesTheSameEntities(t *testing.T) {
	var want []types.Entity
	if err := json.Unmarshal([]byte(clean), &want); err != nil {
		t.Fatal(err)
	}
	for name, text := range layouts {
		if got, err := store.Parse("f", []byte(text), library); err != nil || !slices.EqualFunc(got, want, types.Entity.Equal) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func TestBadFilesNameThePlace(t *testing.T) {
	for text, want := range map[string]string{
		" \n":                         "f: the entity file is empty",
		"[" + town + ",\n" + town:     "f:2:65: the JSON is cut short",
		town + "\n" + town[:20]:       "f:2:21: the JSON is cut short",
		town + "\n]":                  "f:2:1: malformed JSON",
		"[\n{\"attrs\": {}}]":         `f:2:13: an entity needs a "uid"`,
		`[{"uid": {"type": "Town"}}]`: `f:1:25: a reference to an entity needs "type" and "id"`,
		"{\"attrs\": {\n\"n\": 0.5}, " + `"uid": "T::\"t\""}`: "f:2:8: a Cedar number",
		`{"uid": "T::\"t\"", "parents": {}}`:                  "expected a list, found an object",
		`{"uid": "T::\"t\"", "parent": "T::\"u\""}`:           `"parent" is not a member of an entity`,
		`{"message": "Forbidden"}`:                            `needs a "uid"`,
		"[" + town + ",\n]":                                   "remove this comma",
		"// staff\n[]":                                        "remove this comment",
		`<html>`:                                              "f:1:1: malformed JSON",
		strings.Repeat(`{"entities":`, 100_000):               "more than 200 levels",
	} {
		if _, err := store.Parse("f", []byte(text), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

func TestParseAgreesWithCedarOnRandomWorlds(t *testing.T) {
	for seed := range uint64(30) {
		w := cedartest.New(seed)
		s := testenv.Must(schema.Parse("schema", w.Schema))
		st := testenv.Must(store.New(testenv.Must(store.Parse("f", w.Entities, s)), s))
		for want := range maps.Values(w.Store) {
			if got, _ := st.Get(want.UID); !got.Equal(want) {
				t.Errorf("seed %d: got %v, want %v", seed, got, want)
			}
		}
		if violations := st.Violations(s); len(violations) > 0 {
			t.Errorf("seed %d: %v", seed, violations)
		}
	}
}

func manyEntities(n int, extra string) []string {
	lines := make([]string, n)
	for i := range lines {
		lines[i] = fmt.Sprintf(`{"uid":{"type":"Reader","id":"r%d"},"attrs":{"card":{"__entity":{"type":"Card","id":"adult"}},"name":"n%[1]d",`+
			`"fines":%d,"likes":["a","b"]%s},"parents":[{"type":"Branch","id":"b%[2]d"}]}`, i, i%50, extra)
	}
	return lines
}

func TestLargeFilesReadAlikeOnAnyNumberOfCores(t *testing.T) {
	const n = 5000
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	plain := manyEntities(n, "")
	for name, text := range map[string]string{
		"a list":           "[\n" + strings.Join(plain, ",\n") + "]",
		"JSON Lines":       strings.Join(plain, "\n"),
		"false boundaries": "[" + strings.Join(manyEntities(n, `,"x":[{},{"uid":1},{"uid":2},{"uid":3}]`), ",") + "]",
	} {
		runtime.GOMAXPROCS(1)
		want := testenv.Must(store.Parse("f", []byte(text), library))
		runtime.GOMAXPROCS(3)
		if got := testenv.Must(store.Parse("f", []byte(text), library)); len(got) != n || !slices.EqualFunc(got, want, types.Entity.Equal) {
			t.Errorf("%s: got %d entities that differ", name, len(got))
		}
	}
	plain[n-2] = "{}"
	if _, err := store.Parse("f", []byte(strings.Join(plain, "\n")), nil); err == nil || !strings.HasPrefix(err.Error(), "f:4999:") {
		t.Errorf("got %v", err)
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range layouts {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		entities, err := store.Parse("f", data, library)
		if err == nil {
			_, err = store.New(entities, schema.Infer(schema.Observations{Entities: entities}))
		}
		if bad, ok := errors.AsType[*diag.Error](err); err != nil && (!ok || bad.Remedy == "") {
			t.Errorf("the error has no remedy: %v", err)
		}
	})
}

func BenchmarkLoad(b *testing.B) {
	data := []byte("[" + strings.Join(manyEntities(55_000, ""), ",\n") + "]")
	b.Run("cinch", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			testenv.Must(store.New(testenv.Must(store.Parse("f", data, library)), library))
		}
	})
	b.Run("cedar-go", func(b *testing.B) {
		b.SetBytes(int64(len(data)))
		for b.Loop() {
			if err := new(types.EntityMap).UnmarshalJSON(data); err != nil {
				b.Fatal(err)
			}
		}
	})
}
