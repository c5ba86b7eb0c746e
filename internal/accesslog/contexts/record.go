package contexts

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// Gaps lists the fields of one context that have no Cedar value: a digest dropped them, or the log holds what
// Cedar cannot, such as a fraction.
type Gaps struct {
	// Read holds those that a policy reads, which leave the context unknown.
	Read [][]string
	// Unread holds the others, except for the fields that the table has dropped.
	Unread [][]string
}

// Record converts a context, leaving out the fields that are dropped or have no Cedar value.
func (t *Table) Record(n int32, attributes resolved.RecordType) (types.Record, Gaps) {
	var gaps Gaps
	return gaps.record(t.parse(n), attributes, &t.root, nil), gaps
}

func (g *Gaps) record(v rawjson.Value, attributes resolved.RecordType, f *field, path []string) types.Record {
	if v.Len() == 0 {
		return types.Record{}
	}
	values := types.RecordMap{}
	for member := range v.Children {
		name := types.String(member.Key())
		c := f.child(member.Key())
		if c.dropped {
			continue
		}
		if value := g.value(member, attributes[name].Type, c, append(path, string(name))); value != nil {
			values[name] = value
		}
	}
	return types.NewRecord(values)
}

func (g *Gaps) value(v rawjson.Value, t resolved.IsType, f *field, path []string) types.Value {
	if isRecord(v) {
		attributes, _ := t.(resolved.RecordType)
		return g.record(v, attributes, f, path)
	}
	if value, err := schema.Value(v.Raw(), t); err == nil && !isOmitted(v) {
		return value
	}
	if f.read {
		g.Read = append(g.Read, slices.Clone(path))
	} else {
		g.Unread = append(g.Unread, slices.Clone(path))
	}
	return nil
}
