package grants

import (
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// The work of one evaluation, in operations on a word.
const (
	nativeCost = 20
	cedarCost  = 600
)

// remembered bounds each cache of a pointwise test, in entries and in words of rows.
const remembered = 1 << 20

// A pointwise test has no index. It is evaluated once per distinct tuple of inputs.
type pointwise struct {
	columns, principal, others []*Column
	decide                     func(Point) (decided Outcome, unknown bool)
	each                       int
	classes                    func() (classes, firsts []int32)

	mu   sync.Mutex
	rows map[string][2]Bits // by the codes of others
}

func newPointwise(columns []*Column, decide func(Point) (Outcome, bool), cost int) *pointwise {
	t := &pointwise{columns: columns, decide: decide, each: cost, rows: map[string][2]Bits{}}
	for _, column := range columns {
		if column.variable == principalVariable {
			t.principal = append(t.principal, column)
		} else {
			t.others = append(t.others, column)
		}
	}
	t.classes = sync.OnceValues(func() ([]int32, []int32) { return distinctTuples(t.principal) })
	return t
}

// opaque hands an expression to cedar-go, with each largest part that reads one variable as an input.
func (c compiler) opaque(n ast.IsNode) node {
	var columns []*Column
	build := c.assembler(n, &columns)

	type verdict struct {
		decided Outcome
		unknown bool
	}
	var mu sync.Mutex
	verdicts := map[string]verdict{}
	return newPointwise(columns, func(p Point) (Outcome, bool) {
		key := codesAt(columns, p)
		mu.Lock()
		v, known := verdicts[key]
		mu.Unlock()
		if !known {
			cells := make([]Cell, len(columns))
			for i, column := range columns {
				cells[i] = column.Cells[column.CodeAt(p)]
			}
			cell := c.evaluate(build(cells), cells)
			v = verdict{cell.outcome(), cell.Unknown}
			mu.Lock()
			if len(verdicts) < remembered {
				verdicts[key] = v
			}
			mu.Unlock()
		}
		return v.decided, v.unknown
	}, cedarCost)
}

// assembler adds the inputs of n to columns, and returns a function that builds n from their cells.
func (c compiler) assembler(n ast.IsNode, columns *[]*Column) func([]Cell) ast.IsNode {
	var parts []func([]Cell) ast.IsNode
	operands := policy.Operands(n)
	for i, column := range c.operands(n) {
		if column == nil {
			parts = append(parts, c.assembler(operands[i], columns))
			continue
		}
		at := len(*columns)
		*columns, parts = append(*columns, column), append(parts, func(cells []Cell) ast.IsNode { return cells[at].node() })
	}
	return func(cells []Cell) ast.IsNode {
		built := make([]ast.IsNode, len(parts))
		for i, part := range parts {
			built[i] = part(cells)
		}
		return policy.WithOperands(n, built)
	}
}

func codesAt(columns []*Column, p Point) string {
	codes := make([]int32, 0, 8)
	for _, column := range columns {
		codes = append(codes, column.CodeAt(p))
	}
	return compoundKey(0, codes)
}

func (t *pointwise) at(p Point) Outcome { return unlessUnknown(t.decide(p)) }

func (t *pointwise) inputs(visit func(*Column)) {
	for _, column := range t.columns {
		visit(column)
	}
}

func (t *pointwise) narrow(row Bits, p Point, want bool) bool {
	if len(t.principal) == 0 {
		decided, _ := t.decide(p)
		return keepIf(row, decided == outcomeOf(want))
	}
	key := codesAt(t.others, p)
	t.mu.Lock()
	rows, known := t.rows[key]
	t.mu.Unlock()
	if !known {
		classes, firsts := t.classes()
		outcomes := make([]Outcome, len(firsts))
		for class, first := range firsts {
			p.Principal = first
			outcomes[class], _ = t.decide(p)
		}
		rows = rowsOf(t.principal[0].domain.Listed, func(i int32) Outcome { return outcomes[classes[i]] })
		t.mu.Lock()
		if len(t.rows)*len(row) < remembered {
			t.rows[key] = rows
		}
		t.mu.Unlock()
	}
	return row.And(rows[outcomeOf(want)])
}

// cost spreads the work of computing rows over the resources that share them.
func (t *pointwise) cost(resources int) int {
	if len(t.principal) == 0 {
		return t.each
	}
	_, firsts := t.classes()
	listed, distinct := t.principal[0].domain.Listed, 1
	if len(t.others) > 0 {
		distinct = len(slices.MaxFunc(t.others, func(a, b *Column) int { return len(a.Cells) - len(b.Cells) }).Cells)
	}
	return listed/64 + nativeCost + (len(firsts)*t.each+listed)*min(distinct, resources)/max(resources, 1)
}
