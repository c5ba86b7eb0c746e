package schema

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json/jsontext"
)

// A DecodeError is JSON that is malformed or is not what was asked for. It never quotes a value.
type DecodeError struct {
	// Offset counts bytes from the start of the decoder's input.
	Offset  int
	Problem string
}

// Error returns the problem.
func (e *DecodeError) Error() string { return e.Problem }

// A Decoder reads Cedar values from JSON, token by token. Reusing one saves memory, because it shares the
// names that it has seen. The zero value needs only Reset. It is not safe for concurrent use.
type Decoder struct {
	json    jsontext.Decoder
	input   bytes.Buffer
	names   map[string]string
	checked map[types.EntityType]bool // the type names known to be valid
	members []member                  // a stack, shared by the objects being read
	scratch types.RecordMap
	text    []byte
}

type member struct {
	name  string
	value types.Value
}

// Reset starts on a new input, which may hold several JSON values.
func (d *Decoder) Reset(json []byte) {
	d.input = *bytes.NewBuffer(json)
	// Object finds repeated names itself, far more cheaply.
	d.json.Reset(&d.input, jsontext.AllowDuplicateNames(true))
	d.members = d.members[:0]
	if d.names == nil {
		d.names, d.checked, d.scratch = map[string]string{}, map[types.EntityType]bool{}, types.RecordMap{}
	}
}

// Peek returns the kind of the next token, or 0 at an error or the end of the input.
func (d *Decoder) Peek() jsontext.Kind { return d.json.PeekKind() }

// Offset returns where the last token ended.
func (d *Decoder) Offset() int { return int(d.json.InputOffset()) }

// Errorf returns a *DecodeError at the last token.
func (d *Decoder) Errorf(format string, args ...any) error {
	return &DecodeError{Offset: max(0, d.Offset()-1), Problem: fmt.Sprintf(format, args...)}
}

// Raw reads the next value without decoding it. The result is valid until the next call.
func (d *Decoder) Raw() ([]byte, error) {
	raw, err := d.json.ReadValue()
	if err != nil {
		return nil, d.malformed(err)
	}
	return raw, nil
}

// Skip passes over the next value.
func (d *Decoder) Skip() error {
	_, err := d.Raw()
	return err
}

// End fails unless the input is used up.
func (d *Decoder) End() error {
	switch _, err := d.json.ReadToken(); {
	case err == nil:
		return d.Errorf("more follows the end of the JSON value")
	case err != io.EOF: //nolint:errorlint // a wrapped EOF is a truncation
		return d.malformed(err)
	}
	return nil
}

func (d *Decoder) malformed(err error) error { return malformed(err, d.Offset()) }

// malformed words a JSON parser's error. offset serves if the error has none.
func malformed(err error, offset int) *DecodeError {
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		offset, err = int(syntax.ByteOffset), syntax.Err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF) {
		return &DecodeError{Offset: offset, Problem: "the JSON is cut short"}
	}
	return &DecodeError{Offset: offset, Problem: "malformed JSON: " + err.Error()}
}

// Unexpected reads the next token and returns an error saying that it is not what was wanted.
func (d *Decoder) Unexpected(wanted string) error {
	token, err := d.json.ReadToken()
	if err != nil {
		return d.malformed(err)
	}
	found := map[jsontext.Kind]string{'n': "null", 't': "true", 'f': "false", '"': "a string", '0': "a number", '{': "an object", '[': "a list"}
	return d.Errorf("expected %s, found %s", wanted, found[token.Kind()])
}

func (d *Decoder) token() error {
	if _, err := d.json.ReadToken(); err != nil {
		return d.malformed(err)
	}
	if d.json.StackDepth() > MaxDepth {
		return d.Errorf("values nest more than %d levels deep, which is the limit", MaxDepth)
	}
	return nil
}

// Array reads a list. element must read one value each time.
func (d *Decoder) Array(element func() error) error {
	if d.Peek() != '[' {
		return d.Unexpected("a list")
	}
	if err := d.token(); err != nil {
		return err
	}
	for d.Peek() != ']' {
		if err := element(); err != nil {
			return err
		}
	}
	return d.token()
}

// Object reads an object. read must read the named member's value. Members that are null count as absent.
func (d *Decoder) Object(read func(name string) error) error {
	if d.Peek() != '{' {
		return d.Unexpected("an object")
	}
	if err := d.token(); err != nil {
		return err
	}
	var seen nameSet
	for d.Peek() != '}' {
		name, err := d.name()
		switch {
		case err != nil:
		case !seen.add(name):
			err = d.Errorf("%.80q appears twice in one object", name)
		case d.Peek() == 'n':
			err = d.Skip()
		default:
			err = read(name)
		}
		if err != nil {
			return err
		}
	}
	return d.token()
}

// A nameSet needs no allocation for a small object.
type nameSet struct {
	few  [16]string
	n    int
	rest map[string]bool
}

func (s *nameSet) add(name string) bool {
	if slices.Contains(s.few[:s.n], name) || s.rest[name] {
		return false
	}
	if s.n < len(s.few) {
		s.few[s.n] = name
		s.n++
		return true
	}
	if s.rest == nil {
		s.rest = map[string]bool{}
	}
	s.rest[name] = true
	return true
}

// String reads a string.
func (d *Decoder) String() (string, error) {
	text, err := d.unquoted()
	return string(text), err
}

// name reads a string that is likely to recur.
func (d *Decoder) name() (string, error) {
	const maxNames = 1 << 12
	text, err := d.unquoted()
	name, ok := d.names[string(text)]
	if !ok {
		if name = string(text); len(d.names) < maxNames {
			d.names[name] = name
		}
	}
	return name, err
}

func (d *Decoder) unquoted() ([]byte, error) {
	if d.Peek() != '"' {
		return nil, d.Unexpected("a string")
	}
	raw, err := d.Raw()
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1], nil
	}
	if d.text, err = jsontext.AppendUnquote(d.text[:0], raw); err != nil {
		return nil, d.malformed(err)
	}
	return d.text, nil
}
