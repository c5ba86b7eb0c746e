package sygus

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// defineSets states each operator element by element, which keeps the tables linear in the size of the sets.
func (t *tables) defineSets() {
	sets := slices.Clone(t.sets.items) // no operator takes an element out of a set, so sets within them need no rows
	holders := map[term][]int{}
	contents := make([]term, len(sets))
	for i, set := range sets {
		var options []term
		for _, element := range sortedElements(set) {
			value := t.value(element)
			holders[value], options = append(holders[value], i), append(options, apply("=", "b", value))
		}
		contents[i] = anyOf(options...)
	}
	if t.called["contains"] {
		t.define("cedar.contains", binary, "Value", apply("test", allOf(is("Many", "a"), "(some b)"), lookup("(many a)", contents, no)))
	}
	if t.called["isEmpty"] {
		t.defineTest("cedar.isEmpty", "Many", "many", sets, func(v types.Value) bool { return v.Equal(types.NewSet()) })
	}
	var shared, covered index[term, term]
	for _, element := range slices.Sorted(maps.Keys(holders)) {
		inA, inB := oneOf("(many a)", holders[element]), oneOf("(many b)", holders[element])
		shared.number(inA, allOf(inA, inB))
		covered.number(inA, apply("=>", inB, inA))
	}
	bothSets := allOf(is("Many", "a"), is("Many", "b"))
	if t.called["containsAny"] {
		t.define("cedar.containsAny", binary, "Value", apply("test", bothSets, anyOf(shared.items...)))
	}
	if t.called["containsAll"] {
		t.define("cedar.containsAll", binary, "Value", apply("test", bothSets, allOf(covered.items...)))
	}
	if t.called["in"] {
		t.defineHierarchy(sets)
	}
}

// defineHierarchy defines `in` from the closure of the parent relation.
func (t *tables) defineHierarchy(sets []types.Value) {
	descendants := map[types.EntityUID][]types.EntityUID{}
	closure := t.byEntity("x", no, func(e types.Entity) term {
		ancestors := t.entities.Ancestors(e.UID)
		for _, ancestor := range ancestors {
			descendants[ancestor] = append(descendants[ancestor], e.UID)
		}
		return t.among("y", ancestors)
	})
	t.define("within", "((x Entity) (y Entity))", "Bool", anyOf("(= x y)", closure))

	// `in` takes a set too, provided that it holds nothing but entities.
	rows := make([]term, len(sets))
	for i, set := range sets {
		var members []types.EntityUID
		rows[i] = none
		if !slices.ContainsFunc(sortedElements(set), func(element types.Value) bool {
			uid, ok := element.(types.EntityUID)
			members = append(append(members, uid), descendants[uid]...)
			return !ok
		}) {
			rows[i] = apply("Boolean", t.among("(entity a)", members))
		}
	}
	t.define("cedar.in", binary, "Value", apply("ite", is("Ref", "a"),
		apply("ite", is("Many", "b"), lookup("(many b)", rows, none), apply("test", is("Ref", "b"), "(within (entity a) (entity b))")), none))
}
