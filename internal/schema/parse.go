package schema

import (
	"bytes"
	"errors"
	"regexp"
	"strconv"

	cedarschema "github.com/cedar-policy/cedar-go/x/exp/schema"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// MaxDepth limits the nesting of types and values. cedar-go's parsers recurse without a limit.
const MaxDepth = 200

const correctIt = "correct the schema"

// Parse reads a schema in Cedar's own syntax or in JSON, whichever data holds.
func Parse(name string, data []byte) (*Schema, error) {
	text, _, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	plain, err := simplify(name, text)
	if err != nil {
		return nil, err
	}
	var parsed cedarschema.Schema
	switch trimmed := bytes.TrimSpace(plain); {
	case len(trimmed) == 0:
		return nil, &diag.Error{Position: diag.Position{File: name}, Problem: "the schema is empty", Remedy: "fill it in, or remove it to have one inferred"}
	case trimmed[0] == '{' || trimmed[0] == '"':
		err = parseJSON(plain, &parsed)
	default:
		err = parsed.UnmarshalCedar(plain)
	}
	if err != nil {
		return nil, locate(name, plain, err)
	}
	if err := checkTypes(parsed.AST()); err != nil {
		return nil, locate(name, plain, err)
	}
	r, err := parsed.Resolve()
	if err == nil {
		err = unwrapShapes(r)
	}
	if err != nil {
		return nil, locate(name, plain, err)
	}
	s := New(r)
	s.File, s.Text = name, text
	return s, nil
}

var (
	positioned = regexp.MustCompile(`(?s)^[^:"]*:(\d+):(\d+): (.*)$`)
	quotedName = regexp.MustCompile(`"(?:\w+::)*([^"\\]{1,200})"`)
)

// locate finds the place of an error. Only syntax errors come with one; the others name the declarations
// that lead to the culprit, outermost first.
func locate(name string, text []byte, err error) error {
	e := &diag.Error{Position: diag.Position{File: name}, Problem: err.Error(), Remedy: correctIt, Err: err}
	if malformed, ok := errors.AsType[*DecodeError](err); ok {
		e.Position = textfile.Position(name, text, malformed.Offset)
		return e
	}
	if m := positioned.FindStringSubmatch(e.Problem); m != nil {
		e.Line, _ = strconv.Atoi(m[1])
		e.Column, _ = strconv.Atoi(m[2])
		e.Problem = m[3]
		return e
	}
	offset := 0
	for _, m := range quotedName.FindAllStringSubmatch(e.Problem, -1) {
		word, err := regexp.Compile(`\b` + regexp.QuoteMeta(m[1]) + `\b`)
		if err != nil {
			continue
		}
		if at := word.FindIndex(text[offset:]); at != nil {
			offset += at[0]
			e.Position = textfile.Position(name, text, offset)
		}
	}
	return e
}
