package candidate

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// perRecordField is the oddity, in bits, of each field of a record that is looked up in a set.
const perRecordField = 0.5

// entries looks up, in each of one variable's sets of records, a record made of the other's terms: such as a
// role on a project. Each field takes the nearest term of its name or its entity type, and one may be a constant.
func (g *Generator) entries(holders, others []*Term) (candidates []*Candidate) {
	for _, set := range holders {
		fields, _ := element(set.Type).(resolved.RecordType)
		terms, open := []*Term{set}, []types.String(nil)
		var pairs ast.Pairs
		for _, name := range slices.Sorted(maps.Keys(fields)) {
			if t := filler(name, fields[name], others); t != nil {
				terms, pairs = append(terms, t), append(pairs, ast.Pair{Key: name, Value: t.node})
			} else {
				open = append(open, name)
			}
		}
		add := func(pairs ast.Pairs, oddity float64) {
			slices.SortFunc(pairs, func(a, b ast.Pair) int { return cmp.Compare(a.Key, b.Key) })
			c := newCandidate(Relation, set.node.Contains(ast.Record(pairs)), oddity+perRecordField*float64(len(pairs)), terms...)
			c.compound = true
			candidates = append(candidates, c)
		}
		switch {
		case len(pairs) == 0:
		case len(open) == 0:
			add(pairs, 0)
		case len(open) == 1 && !fields[open[0]].Optional:
			constants := g.Constants(set.field(open[0], fields[open[0]].Type))
			for _, v := range constants {
				add(append(slices.Clone(pairs), ast.Pair{Key: open[0], Value: ast.Value(v)}), choice(len(constants)))
			}
		}
	}
	return candidates
}

func filler(name types.String, field resolved.Attribute, terms []*Term) *Term {
	_, isEntity := field.Type.(resolved.EntityType)
	i := slices.IndexFunc(terms, func(t *Term) bool { return sameScalar(t.Type, field.Type) && (isEntity || t.Name == string(name)) })
	if i < 0 || field.Optional {
		return nil
	}
	return terms[i]
}

// field returns a term that only tells the values of one field in a set's records.
func (t *Term) field(name types.String, of resolved.IsType) *Term {
	field := &Term{Root: t.Root, Name: string(name), Parent: t, Type: of, values: map[types.Value]int{}}
	for code, cell := range t.Column.Cells {
		set, _ := cell.Value.(types.Set)
		for member := range set.All() {
			record, _ := member.(types.Record)
			if v, _ := record.Get(name); scalar(v) {
				field.values[v] += t.holders[code]
			}
		}
	}
	field.drifts = field.looksDrifting()
	return field
}
