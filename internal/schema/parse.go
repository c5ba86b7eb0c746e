package schema

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"

	cedarschema "github.com/cedar-policy/cedar-go/x/exp/schema"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// MaxDepth limits the nesting of types and values. cedar-go's parsers recurse without a limit.
const MaxDepth = 200

// Parse reads a schema in Cedar's own syntax or in JSON, whichever data holds.
func Parse(name string, data []byte) (*Schema, error) {
	text, _, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	var parsed cedarschema.Schema
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		err = parsed.UnmarshalJSON(text)
	} else {
		err = parsed.UnmarshalCedar(text)
	}
	if err != nil {
		return nil, syntaxError(name, err)
	}
	r, err := parsed.Resolve()
	if err != nil {
		return nil, syntaxError(name, err)
	}
	s := New(r)
	s.File, s.Text = name, text
	return s, nil
}

var positioned = regexp.MustCompile(`(?s)^[^:]*:(\d+):(\d+): (.*)$`)

func syntaxError(name string, err error) error {
	e := &diag.Error{Position: diag.Position{File: name}, Problem: fmt.Sprint(err), Remedy: "correct the schema", Err: err}
	if m := positioned.FindStringSubmatch(e.Problem); m != nil {
		e.Line, _ = strconv.Atoi(m[1])
		e.Column, _ = strconv.Atoi(m[2])
		e.Problem = m[3]
	}
	return e
}
