package store

import (
	"bytes"
	"errors"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// Parse reads an entity file: any number of the JSON values that Read accepts, so JSON Lines too. s may be nil.
func Parse(name string, data []byte, s *schema.Schema) ([]types.Entity, error) {
	text, _, err := textfile.Decode(name, data)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(text)) == 0 {
		return nil, &diag.Error{
			Position: diag.Position{File: name},
			Problem:  "the entity file is empty",
			Remedy:   "export the entities again, or write [] if there are none",
		}
	}
	if entities, ok := readInParallel(text, s); ok {
		return entities, nil
	}
	entities, err := readAll(text, s)
	if bad, ok := errors.AsType[*schema.DecodeError](err); ok {
		return nil, &diag.Error{
			Position: textfile.Position(name, text, bad.Offset),
			Problem:  bad.Problem,
			Remedy:   remedy(text[min(bad.Offset, len(text)):]),
			Err:      err,
		}
	}
	return entities, err
}

// remedy goes by the text at the error, which shows the slips of editing by hand.
func remedy(at []byte) string {
	switch {
	case bytes.HasPrefix(at, []byte(",")):
		return "remove this comma"
	case bytes.HasPrefix(at, []byte("/")), bytes.HasPrefix(at, []byte("#")):
		return "remove this comment, which JSON does not allow"
	}
	return "export the entities again, in Cedar's JSON format"
}

func readAll(text []byte, s *schema.Schema) ([]types.Entity, error) {
	r := reader{Decoder: new(schema.Decoder), schema: s}
	r.Reset(text)
	for {
		if err := r.entities(); err != nil {
			return nil, err
		}
		if r.Peek() == 0 {
			return r.read, r.End()
		}
	}
}
