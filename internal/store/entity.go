package store

import (
	"errors"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// Decode reads the entities in one JSON value, such as a log record carries: see Read. Its errors are *schema.DecodeError.
func Decode(json []byte, s *schema.Schema) ([]types.Entity, error) {
	return schema.Decode(json, func(d *schema.Decoder) ([]types.Entity, error) { return Read(d, s) })
}

// Read reads the next JSON value as entities: one entity or a list, in Cedar's format or that of Verified
// Permissions, perhaps inside "entities", "entityList" or "cedarJson". s may be nil.
func Read(d *schema.Decoder, s *schema.Schema) ([]types.Entity, error) {
	r := reader{Decoder: d, schema: s}
	err := r.entities()
	return r.read, err
}

type reader struct {
	*schema.Decoder
	schema   *schema.Schema
	read     []types.Entity
	parents  []types.EntityUID
	inString bool
}

func (r *reader) entities() error {
	switch r.Peek() {
	case '[':
		return r.Array(r.object)
	case '{':
		return r.object()
	case '"':
		if !r.inString {
			return r.embedded()
		}
	}
	return r.Unexpected("a list of entities")
}

// embedded reads the JSON inside a string.
func (r *reader) embedded() error {
	text, err := r.String()
	if err != nil {
		return err
	}
	r.read, err = schema.Decode([]byte(text), func(d *schema.Decoder) ([]types.Entity, error) {
		inner := reader{Decoder: d, schema: r.schema, read: r.read, inString: true}
		err := inner.entities()
		return inner.read, err
	})
	if err != nil {
		return r.Errorf("in the JSON inside this string: %v", err)
	}
	return nil
}

// A draft is an entity as far as it has been read.
type draft struct {
	types.Entity
	// typed says that values name their types, as in Verified Permissions.
	typed bool
	// early holds attributes and tags that came before the uid, which decides how they are read.
	early []earlyMember
	// wrapper says that the object holds entities instead of being one.
	wrapper bool
	// stray is a member that seems meant to be "attrs" or "parents".
	stray                string
	hasAttrs, hasParents bool
}

type earlyMember struct {
	name   string
	offset int
	json   []byte
}

func (r *reader) object() error {
	var e draft
	if err := r.Object(func(name string) error { return r.member(&e, strings.ToLower(name)) }); err != nil {
		return err
	}
	if e.UID.IsZero() {
		if e.wrapper {
			return nil
		}
		return r.Errorf(`an entity needs a "uid"`)
	}
	if e.stray != "" && (!e.hasAttrs || !e.hasParents) {
		return r.Errorf(`%.40q is not a member of an entity, which has "uid", "attrs", "parents" and "tags"`, e.stray)
	}
	for _, m := range e.early {
		_, err := schema.Decode(m.json, func(d *schema.Decoder) (struct{}, error) { return struct{}{}, r.values(d, &e, m.name) })
		if inner, ok := errors.AsType[*schema.DecodeError](err); ok {
			inner.Offset += m.offset
			return inner
		}
	}
	r.read = append(r.read, e.Entity)
	return nil
}

func (r *reader) member(e *draft, name string) (err error) {
	switch name {
	case "uid", "identifier":
		e.typed = name == "identifier"
		e.UID, err = r.UID()
		return err
	case "parents":
		r.parents, e.hasParents = r.parents[:0], true
		err = r.Array(func() error {
			parent, err := r.UID()
			r.parents = append(r.parents, parent)
			return err
		})
		if len(r.parents) > 0 {
			e.Parents = types.NewEntityUIDSet(r.parents...)
		}
		return err
	case "attrs", "attributes", "tags":
		e.hasAttrs = e.hasAttrs || name != "tags"
		if !e.UID.IsZero() {
			return r.values(r.Decoder, e, name)
		}
		raw, err := r.Raw()
		e.early = append(e.early, earlyMember{name, r.Offset() - len(raw), slices.Clone(raw)})
		return err
	case "entities", "entitylist", "cedarjson":
		e.wrapper = true
		return r.entities()
	}
	// Cedar ignores other members, but it also insists on "attrs" and "parents", which shows up a misspelling.
	if _, near := diag.Nearest(name, []string{"attrs", "attributes", "parents"}); near || name == "ancestors" || name == "memberof" {
		e.stray = name
	}
	return r.Skip()
}

func (r *reader) values(d *schema.Decoder, e *draft, name string) (err error) {
	switch {
	case name == "tags" && e.typed:
		e.Tags, err = d.TypedRecord()
	case name == "tags":
		e.Tags, err = d.Tags(r.schema.Tags(e.UID.Type))
	case e.typed:
		e.Attributes, err = d.TypedRecord()
	default:
		e.Attributes, err = d.Record(r.schema.Attributes(e.UID.Type))
	}
	return err
}
