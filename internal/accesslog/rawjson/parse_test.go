package rawjson

import (
	"errors"
	"reflect"
	"testing"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// FuzzParse holds the parser to the verdict and the values of a standard one.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`{"b":[1,-0.5e+3,true,false,null],"a":{"k\u00e9y":"a long string with \"quotes\" and \\"}}`, ` [ ] `, `"\ud83d\ude00"`,
		`{"a":1,}`, `[1 2]`, `01`, `1.`, `"\x"`, "\"line\nbreak in a long string\"", `{"a"}`, `tru`, `{"a":1,"a":2}`, ``,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		v, err := new(Document).ParseAll(text)
		valid := jsontext.Value(text).IsValid(jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
		if !errors.Is(err, ErrTooDeep) && (err == nil) != valid {
			t.Fatalf("got %v, but valid is %t", err, valid)
		}
		var got, want any
		if err != nil || !utf8.Valid(text) || json.Unmarshal(text, &want) != nil {
			return
		}
		if err := json.Unmarshal(v.AppendCanonical(nil), &got); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v (%v), want %v", got, err, want)
		}
	})
}
