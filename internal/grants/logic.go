package grants

import (
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
)

// always has one outcome for every request.
type always Outcome

func (a always) at(Point) Outcome     { return Outcome(a) }
func (a always) inputs(func(*Column)) {}

func (a always) narrow(row Bits, _ Point, want bool) bool {
	return keepIf(row, Outcome(a) == outcomeOf(want))
}

func keepIf(row Bits, keep bool) bool {
	if !keep {
		clear(row)
	}
	return keep
}

// A leaf has an outcome for each cell of a column.
type leaf struct {
	column *Column
	// decided ignores that data is missing, as Cedar does, and known does not. Both are by cell.
	decided, known []Outcome
	rows           func() [2]Bits // by outcome, No or Yes
}

// newLeaf returns the test whose value, for each cell of a column, a function gives.
func newLeaf(c *Column, value func(code int32) Cell) *leaf {
	l := &leaf{column: c, decided: make([]Outcome, len(c.Cells)), known: make([]Outcome, len(c.Cells))}
	for code := range int32(len(c.Cells)) {
		cell := value(code)
		l.decided[code] = cell.outcome()
		l.known[code] = unlessUnknown(l.decided[code], cell.Unknown)
	}
	l.rows = sync.OnceValue(func() [2]Bits {
		return rowsOf(c.domain.Listed, func(i int32) Outcome { return l.decided[c.codes[i]] })
	})
	return l
}

func (c *Column) asTest() node {
	if c.test == nil {
		c.test = newLeaf(c, func(code int32) Cell { return c.Cells[code] })
	}
	if c.variable == constant && !c.Cells[0].Unknown {
		return always(c.test.decided[0])
	}
	return c.test
}

func (c Cell) outcome() Outcome {
	if holds, ok := c.Value.(types.Boolean); ok {
		return outcomeOf(bool(holds))
	}
	return Failed
}

func unlessUnknown(decided Outcome, unknown bool) Outcome {
	if unknown {
		return Unknown
	}
	return decided
}

// rowsOf returns the principals whose outcome is No, and those whose outcome is Yes.
func rowsOf(principals int, outcome func(int32) Outcome) [2]Bits {
	rows := [2]Bits{NewBits(principals), NewBits(principals)}
	for i := range int32(principals) {
		if o := outcome(i); o <= Yes {
			rows[o].Set(i)
		}
	}
	return rows
}

func (l *leaf) at(p Point) Outcome         { return l.known[l.column.CodeAt(p)] }
func (l *leaf) inputs(visit func(*Column)) { visit(l.column) }

func (l *leaf) narrow(row Bits, p Point, want bool) bool {
	if l.column.variable == principalVariable {
		return row.And(l.rows()[outcomeOf(want)])
	}
	return keepIf(row, l.decided[l.column.CodeAt(p)] == outcomeOf(want))
}

type negation struct{ node }

func not(n node) node {
	switch n := n.(type) {
	case always:
		return always(negate(Outcome(n)))
	case *leaf:
		return n.negated()
	default:
		return negation{n}
	}
}

func (l *leaf) negated() *leaf {
	opposite := &leaf{column: l.column, decided: slices.Clone(l.decided), known: slices.Clone(l.known), rows: func() [2]Bits {
		rows := l.rows()
		return [2]Bits{No: rows[Yes], Yes: rows[No]}
	}}
	for i := range l.decided {
		opposite.decided[i], opposite.known[i] = negate(l.decided[i]), negate(l.known[i])
	}
	return opposite
}

func negate(o Outcome) Outcome {
	switch o {
	case No, Yes:
		return Yes - o
	case noOrFailed:
		return Unknown
	default:
		return o
	}
}

func (n negation) at(p Point) Outcome                       { return negate(n.node.at(p)) }
func (n negation) narrow(row Bits, p Point, want bool) bool { return n.node.narrow(row, p, !want) }

// A branch is if-then-else, of which && and || are cases.
type branch struct{ condition, then, otherwise node }

func and(a, b node) node { return choice(a, b, always(No)) }

func choice(condition, then, otherwise node) node {
	switch {
	case condition == always(Yes):
		return then
	case condition == always(No):
		return otherwise
	case condition == always(Failed), then == always(Yes) && otherwise == always(No):
		return condition
	default:
		return &branch{condition, then, otherwise}
	}
}

func conjunctsOf(n node) []node {
	if b, ok := n.(*branch); ok && b.otherwise == always(No) {
		return append(conjunctsOf(b.condition), conjunctsOf(b.then)...)
	}
	return []node{n}
}

func (b *branch) at(p Point) Outcome {
	switch b.condition.at(p) {
	case Yes:
		return b.then.at(p)
	case No:
		return b.otherwise.at(p)
	case Unknown:
		if b.then.at(p).rulesOut() && b.otherwise.at(p).rulesOut() {
			return noOrFailed
		}
		return Unknown
	case noOrFailed:
		if b.otherwise.at(p).rulesOut() {
			return noOrFailed
		}
		return Unknown
	default:
		return Failed
	}
}

func (b *branch) narrow(row Bits, p Point, want bool) bool {
	switch opposite := node(always(outcomeOf(!want))); opposite {
	case b.otherwise:
		return b.condition.narrow(row, p, true) && b.then.narrow(row, p, want)
	case b.then:
		return b.condition.narrow(row, p, false) && b.otherwise.narrow(row, p, want)
	}
	rest := borrow(row)
	defer spareBits.Put(rest)
	copy(*rest, row)
	left := b.condition.narrow(row, p, true) && b.then.narrow(row, p, want)
	if b.condition.narrow(*rest, p, false) && b.otherwise.narrow(*rest, p, want) {
		row.Or(*rest)
		return true
	}
	return left
}

func (b *branch) inputs(visit func(*Column)) {
	b.condition.inputs(visit)
	b.then.inputs(visit)
	b.otherwise.inputs(visit)
}
