package grants

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/store"
)

// A variable is what a column varies with.
type variable uint8

const (
	constant variable = iota
	principalVariable
	resourceVariable
	contextVariable
)

func (v variable) of(p Point) int32 {
	switch v {
	case principalVariable:
		return p.Principal
	case resourceVariable:
		return p.Resource
	case contextVariable:
		return p.Context
	default:
		return 0
	}
}

// A Column holds the value of one expression for each member of one domain.
type Column struct {
	variable variable
	domain   *Domain // nil for a constant
	// codes gives each member's index in Cells, which is in order of appearance.
	codes []int32
	// Cells holds the distinct values.
	Cells []Cell

	// These are made at first need, with the universe locked.
	keys  [keyKinds]*keyed
	order *ordered
	test  *leaf
}

// A Cell is one value of a column.
type Cell struct {
	// Value is what Cedar computes over the store, and nil where that is an error.
	Value types.Value
	// Unknown says that it rests on an entity or a context which is missing, so was perhaps different.
	Unknown bool
	id      valueID
	// overlay tells where the value's attributes and ancestors are to be looked up.
	overlay int32
}

// Code returns the index in Cells of a member's value.
func (c *Column) Code(member int32) int32 { return c.codes[member] }

// CodeAt returns the index in Cells of the value in a request.
func (c *Column) CodeAt(p Point) int32 { return c.codes[c.variable.of(p)] }

type cellKey struct {
	id      valueID
	overlay int32
	unknown bool
}

// A columnBuilder collects distinct cells. A universe has one at a time.
type columnBuilder struct {
	*Universe
	cells []Cell
	// unusual holds the codes of cells that are unknown or have an overlay.
	unusual map[cellKey]int32
	flags   [2]valueID
}

func (u *Universe) newColumnBuilder() *columnBuilder {
	flags := [2]valueID{No: u.values.intern(types.False), Yes: u.values.intern(types.True)}
	return &columnBuilder{Universe: u, unusual: map[cellKey]int32{}, flags: flags}
}

func (b *columnBuilder) code(cell Cell) int32 {
	switch v := cell.Value.(type) {
	case types.Boolean:
		cell.id, cell.overlay = b.flags[outcomeOf(bool(v))], 0
	case types.EntityUID, types.Record:
		cell.id = b.values.intern(cell.Value)
	default:
		cell.id, cell.overlay = b.values.intern(cell.Value), 0
	}
	if cell.Unknown || cell.overlay != 0 {
		key := cellKey{cell.id, cell.overlay, cell.Unknown}
		if _, known := b.unusual[key]; !known {
			b.unusual[key], b.cells = int32(len(b.cells)), append(b.cells, cell)
		}
		return b.unusual[key]
	}
	if int(cell.id) >= len(b.codes) {
		b.codes = append(b.codes, make([]int32, b.values.len()-len(b.codes))...)
	}
	if b.codes[cell.id] == 0 {
		b.cells = append(b.cells, cell)
		b.codes[cell.id] = int32(len(b.cells))
	}
	return b.codes[cell.id] - 1
}

func (b *columnBuilder) finish(v variable, d *Domain, codes []int32) *Column {
	for _, cell := range b.cells {
		if int(cell.id) < len(b.codes) {
			b.codes[cell.id] = 0
		}
	}
	return &Column{variable: v, domain: d, codes: codes, Cells: b.cells}
}

// rootColumn returns the column of a variable itself or, given a value, of that value as each member's
// request sees it.
func (u *Universe) rootColumn(v variable, d *Domain, value types.Value) *Column {
	b, codes := u.newColumnBuilder(), make([]int32, d.Len())
	if value == nil {
		b.cells = make([]Cell, 0, d.Len())
	}
	for i, m := range d.members {
		cell := Cell{Value: m.value, Unknown: m.unknown, overlay: m.overlay}
		if value != nil {
			cell.Value = value
		}
		codes[i] = b.code(cell)
	}
	return b.finish(v, d, codes)
}

func (u *Universe) constantColumn(cell Cell) *Column {
	cell.id = u.values.intern(cell.Value)
	return &Column{codes: []int32{0}, Cells: []Cell{cell}}
}

// derive applies an operator to columns of at most one variable, once per distinct tuple of operands.
func (u *Universe) derive(operator ast.IsNode, operands []*Column) *Column {
	cells := make([]Cell, len(operands))
	evaluate := func(member int32) Cell {
		for i, operand := range operands {
			cells[i] = operand.Cells[operand.CodeAt(Point{member, member, member})]
		}
		return u.apply(operator, cells...)
	}
	varying := slices.DeleteFunc(slices.Clone(operands), func(c *Column) bool { return c.variable == constant })
	if len(varying) == 0 {
		return u.constantColumn(evaluate(0))
	}
	tuples, firsts := distinctTuples(varying)
	quick, b, derived := u.shortcut(operator, operands), u.newColumnBuilder(), make([]int32, len(firsts))
	for tuple, member := range firsts {
		code := operands[0].CodeAt(Point{member, member, member})
		if value, ok := quick(code); ok {
			operand := &operands[0].Cells[code]
			derived[tuple] = b.code(Cell{Value: value, Unknown: operand.Unknown, overlay: operand.overlay})
		} else {
			derived[tuple] = b.code(evaluate(member))
		}
	}
	codes := make([]int32, len(tuples))
	for member, tuple := range tuples {
		codes[member] = derived[tuple]
	}
	return b.finish(varying[0].variable, varying[0].domain, codes)
}

// distinctTuples numbers the tuples of codes that columns of one domain hold, in order of appearance. It
// returns each member's tuple, and each tuple's first member.
func distinctTuples(columns []*Column) (tuples, firsts []int32) {
	tuples = columns[0].codes
	for _, column := range columns[1:] {
		tuples = refine(tuples, column.codes)
	}
	firsts = make([]int32, 0, len(columns[0].Cells))
	for member, tuple := range tuples {
		if int(tuple) == len(firsts) {
			firsts = append(firsts, int32(member))
		}
	}
	return tuples, firsts
}

// refine splits classes by codes, and numbers the new classes in order of appearance.
func refine(classes, codes []int32) []int32 {
	refined, seen := make([]int32, len(classes)), map[[2]int32]int32{}
	for i, class := range classes {
		pair := [2]int32{class, codes[i]}
		number, known := seen[pair]
		if !known {
			number = int32(len(seen))
			seen[pair] = number
		}
		refined[i] = number
	}
	return refined
}

// failing is an expression that is an error.
var failing = ast.Not(ast.Long(0)).AsIsNode()

func (c Cell) node() ast.IsNode {
	if c.Value == nil {
		return failing
	}
	return ast.NodeValue{Value: c.Value}
}

// apply computes an operator on one cell for each operand. Equal values have one id, so == needs no more.
func (u *Universe) apply(operator ast.IsNode, cells ...Cell) Cell {
	if _, equates := operator.(ast.NodeTypeEquals); equates && cells[0].id != failed && cells[1].id != failed {
		return Cell{Value: types.Boolean(cells[0].id == cells[1].id), Unknown: cells[0].Unknown || cells[1].Unknown}
	}
	nodes := make([]ast.IsNode, len(cells))
	for i, cell := range cells {
		nodes[i] = cell.node()
	}
	return u.evaluate(policy.WithOperands(operator, nodes), cells)
}

// evaluate has cedar-go compute an expression whose only leaves are the given operands.
func (u *Universe) evaluate(expression ast.IsNode, operands []Cell) Cell {
	var result Cell
	for _, operand := range operands {
		result.Unknown = result.Unknown || operand.Unknown
		result.overlay = max(result.overlay, operand.overlay)
	}
	view := &watchedView{view: u.view(result.overlay)}
	if value, err := eval.Eval(expression, eval.Env{Entities: view}); err == nil {
		result.Value = value
	}
	if view.missed {
		switch expression.(type) {
		case ast.NodeTypeIn, ast.NodeTypeIsIn:
			result.Unknown = result.Unknown || u.canHaveParents(view.first.Type)
		default:
			result.Unknown = true
		}
	}
	return result
}

func (u *Universe) canHaveParents(t types.EntityType) bool {
	if u.schema == nil || u.schema.Inferred {
		return true
	}
	return len(u.schema.Entities[t].ParentTypes) > 0
}

// A watchedView notes whether the first entity that an operator asks for is missing. Later ones are
// ancestors, which stores often name without listing.
type watchedView struct {
	view          store.View
	first         types.EntityUID
	asked, missed bool
}

func (w *watchedView) Get(uid types.EntityUID) (types.Entity, bool) {
	entity, ok := w.view.Get(uid)
	if !w.asked {
		w.first, w.asked, w.missed = uid, true, !ok
	}
	return entity, ok
}

func (u *Universe) view(overlay int32) store.View { return u.store.Under(u.overlays[overlay]) }
