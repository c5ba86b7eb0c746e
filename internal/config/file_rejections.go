package config

import (
	"maps"
	"slices"

	"github.com/goccy/go-yaml/ast"
)

func (r *Rejection) fields() map[string]*string {
	return map[string]*string{"id": &r.ID, "rule": &r.Rule, "condition": &r.Condition, "by": &r.By, "on": &r.On, "reason": &r.Reason}
}

func (r *fileReader) rejections(n ast.Node) error {
	if n.Type() == ast.NullType {
		return nil
	}
	sequence, ok := n.(*ast.SequenceNode)
	if !ok {
		return r.invalid(n, "rejected is not a list", "start each entry with a dash, as in - id: 3f9a1c2")
	}
	for _, element := range sequence.Values {
		rejection, err := r.rejection(element)
		if err != nil {
			return err
		}
		if rejection.ID == "" && (rejection.Rule == "" || rejection.Condition == "") {
			return r.invalid(element, "this rejection names no change", "give it an id, or a rule and a condition")
		}
		r.layer.rejected = append(r.layer.rejected, rejection)
	}
	return nil
}

// rejection reads an entry, or a bare id.
func (r *fileReader) rejection(n ast.Node) (rejection Rejection, err error) {
	mapping, ok := n.(*ast.MappingNode)
	if !ok {
		rejection.ID, err = r.scalar(n)
		return rejection, err
	}
	fields := rejection.fields()
	for _, entry := range mapping.Values {
		field, ok := fields[key(entry)]
		if !ok {
			known := slices.Sorted(maps.Keys(fields))
			return rejection, r.unknownKey(entry, known, "use "+OneOf(known))
		}
		if *field, err = r.scalar(entry.Value); err != nil {
			return rejection, err
		}
	}
	return rejection, nil
}
