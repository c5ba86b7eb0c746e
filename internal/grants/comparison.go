package grants

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// comparison returns a fast test for <, <=, > or >= between two different variables, or nil.
func (c compiler) comparison(n ast.IsNode) node {
	var swapped, negated bool
	switch n.(type) {
	case ast.NodeTypeLessThan:
	case ast.NodeTypeGreaterThan:
		swapped = true
	case ast.NodeTypeGreaterThanOrEqual:
		negated = true
	case ast.NodeTypeLessThanOrEqual:
		swapped, negated = true, true
	default:
		return nil
	}
	a, b, ok := c.twoVariables(n)
	if !ok {
		return nil
	}
	if swapped {
		a, b = b, a
	}
	test := &less{a.ordered(), b.ordered()}
	if test.left.kind == mixed || test.left.kind != test.right.kind {
		return nil
	}
	if negated {
		return not(test)
	}
	return test
}

// A numberKind is a type that Cedar orders.
type numberKind int

const (
	mixed numberKind = iota
	longs
	datetimes
	durations
)

// An ordered column has a number for each cell that is no error.
type ordered struct {
	*Column
	kind    numberKind
	numbers []int64
	// whole says that no cell is an error or unknown.
	whole   bool
	ranking func() *ranking
}

func (c *Column) ordered() *ordered {
	if c.order != nil {
		return c.order
	}
	o := &ordered{Column: c, numbers: make([]int64, len(c.Cells))}
	o.whole = !slices.ContainsFunc(c.Cells, func(cell Cell) bool { return cell.Value == nil || cell.Unknown })
	kinds := map[numberKind]bool{}
	for i, cell := range c.Cells {
		switch v := cell.Value.(type) {
		case nil:
			continue
		case types.Long:
			o.kind, o.numbers[i] = longs, int64(v)
		case types.Datetime:
			o.kind, o.numbers[i] = datetimes, v.Milliseconds()
		case types.Duration:
			o.kind, o.numbers[i] = durations, v.ToMilliseconds()
		default:
			o.kind = mixed
		}
		kinds[o.kind] = true
	}
	if len(kinds) > 1 {
		o.kind = mixed
	}
	o.ranking, c.order = sync.OnceValue(o.rank), o
	return o
}

// A ranking lists principals by their number, with a ready row for every step of the way.
type ranking struct {
	principals []int32
	numbers    []int64
	prefixes   []Bits
	step       int
	valid      Bits
}

func (o *ordered) rank() *ranking {
	r := &ranking{valid: NewBits(o.domain.Listed)}
	for i := range int32(o.domain.Listed) {
		if o.Cells[o.codes[i]].Value != nil {
			r.principals = append(r.principals, i)
		}
	}
	slices.SortFunc(r.principals, func(a, b int32) int { return cmp.Compare(o.numbers[o.codes[a]], o.numbers[o.codes[b]]) })
	r.step = max(len(r.valid), 1)
	r.prefixes = []Bits{slices.Clone(r.valid)}
	for done, i := range r.principals {
		r.numbers = append(r.numbers, o.numbers[o.codes[i]])
		if r.valid.Set(i); (done+1)%r.step == 0 {
			r.prefixes = append(r.prefixes, slices.Clone(r.valid))
		}
	}
	return r
}

// below returns how many principals have a number below a bound or, if asked, equal to it.
func (r *ranking) below(bound int64, orEqual bool) int {
	if orEqual {
		if bound == math.MaxInt64 {
			return len(r.numbers)
		}
		bound++
	}
	n, _ := slices.BinarySearch(r.numbers, bound)
	return n
}

// countFirst returns how many of the n lowest principals a row has.
func (r *ranking) countFirst(row Bits, n int) (count int) {
	if n >= r.step {
		count = row.CountShared(r.prefixes[n/r.step])
	}
	return count + row.countOf(r.principals[n-n%r.step:n])
}

// less holds where the left number is below the right.
type less struct{ left, right *ordered }

func (l *less) inputs(visit func(*Column)) {
	visit(l.left.Column)
	visit(l.right.Column)
}

func (l *less) decide(p Point) (decided Outcome, unknown bool) {
	i, j := l.left.CodeAt(p), l.right.CodeAt(p)
	if !l.left.whole || !l.right.whole {
		a, b := &l.left.Cells[i], &l.right.Cells[j]
		if unknown = a.Unknown || b.Unknown; a.Value == nil || b.Value == nil {
			return Failed, unknown
		}
	}
	return outcomeOf(l.left.numbers[i] < l.right.numbers[j]), unknown
}

func (l *less) at(p Point) Outcome { return unlessUnknown(l.decide(p)) }

// sides puts the column of principals first, if there is one, and says whether the test wants it above the other.
func (l *less) sides() (principals, other *ordered, above bool) {
	if l.right.variable == principalVariable {
		return l.right, l.left, true
	}
	return l.left, l.right, false
}

func (l *less) narrow(row Bits, p Point, want bool) bool {
	principals, other, above := l.sides()
	if principals.variable != principalVariable {
		decided, _ := l.decide(p)
		return keepIf(row, decided == outcomeOf(want))
	}
	code := other.CodeAt(p)
	if other.Cells[code].Value == nil {
		return keepIf(row, false)
	}
	r := principals.ranking()
	cut := r.below(other.numbers[code], above)
	low := borrow(row)
	defer spareBits.Put(low)
	copy(*low, r.prefixes[cut/r.step])
	for _, i := range r.principals[cut-cut%r.step : cut] {
		low.Set(i)
	}
	if want != above {
		return row.And(*low)
	}
	return row.And(r.valid) && row.AndNot(*low)
}
