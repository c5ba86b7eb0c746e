package grants

import (
	"slices"
	"sync"
)

// An Outcome is what a test says of one logged request.
type Outcome uint8

// The outcomes. Only Yes makes a rule match.
const (
	No Outcome = iota
	Yes
	// Failed is an evaluation error.
	Failed
	// Unknown depends on an entity or a context that is missing.
	Unknown
	// noOrFailed is the one or the other, by what is missing. It matters only under a negation.
	noOrFailed
)

func outcomeOf(holds bool) Outcome {
	if holds {
		return Yes
	}
	return No
}

func (o Outcome) rulesOut() bool { return o != Yes && o != Unknown }

// A Test is a Boolean expression compiled for one shape. It is safe for concurrent use.
type Test struct {
	root                  node
	principals, resources *Domain
	// guards holds the conjuncts that are one outcome for a whole row, and rest the others.
	guards []*leaf
	rest   []node

	once        sync.Once
	exceptions  Bits
	ofResources bool
	certain     bool
}

func newTest(root node, principals, resources *Domain) *Test {
	t := &Test{root: root, principals: principals, resources: resources}
	for _, conjunct := range conjunctsOf(root) {
		if l, ok := conjunct.(*leaf); ok && l.column.variable != principalVariable {
			t.guards = append(t.guards, l)
		} else {
			t.rest = append(t.rest, conjunct)
		}
	}
	return t
}

func (t *Test) guardsHold(p Point) bool {
	for _, guard := range t.guards {
		if guard.decided[guard.column.CodeAt(p)] != Yes {
			return false
		}
	}
	return true
}

// A node is part of a test.
type node interface {
	at(Point) Outcome
	// narrow keeps the principals of a row for which Cedar computes want, given the point's resource and
	// context. It reports whether any are left, and may assume that the row has some.
	narrow(row Bits, p Point, want bool) bool
	// inputs calls visit with each column that the node reads.
	inputs(visit func(*Column))
}

// At evaluates one request. Missing entities and contexts are unknown, not absent.
func (t *Test) At(p Point) Outcome {
	if outcome := t.root.at(p); outcome != noOrFailed {
		return outcome
	}
	return No
}

// MayHold reports whether the test is true of a request or, for want of data, might be.
func (t *Test) MayHold(p Point) bool { return !t.root.at(p).rulesOut() }

// Narrow keeps the listed principals of a row for which the test is true, exactly as Cedar would decide
// over the store, and reports whether any are left.
func (t *Test) Narrow(row Bits, resource, context int32) bool {
	p := Point{Resource: resource, Context: context}
	if !row.Any() || !keepIf(row, t.guardsHold(p)) {
		return false
	}
	for _, conjunct := range t.rest {
		if !conjunct.narrow(row, p, true) {
			return false
		}
	}
	return true
}

// Exclude is the opposite of Narrow: it keeps those for which the test is false or an error.
func (t *Test) Exclude(row Bits, resource, context int32) bool {
	p := Point{Resource: resource, Context: context}
	if !t.guardsHold(p) {
		return row.Any()
	}
	if len(t.rest) == 1 {
		if o, ok := t.rest[0].(*overlap); ok && (o.left.variable == principalVariable || o.right.variable == principalVariable) {
			o.exclude(row, p)
			return row.Any()
		}
	}
	matches := borrow(row)
	defer spareBits.Put(matches)
	copy(*matches, row)
	t.Narrow(*matches, resource, context)
	return row.AndNot(*matches)
}

// Never reports whether the test fails for every request of its shape, whatever the entities.
func (t *Test) Never() bool { return t.root == always(No) || t.root == always(Failed) }

// And returns the conjunction of two tests of one shape.
func (t *Test) And(other *Test) *Test {
	return newTest(and(t.root, other.root), t.principals, t.resources)
}

// Reach returns sets that hold every principal and resource, listed or not, for which the test can be
// true or unknown. They go by the conjuncts that read only one of the two.
func (t *Test) Reach() (principals, resources Bits) {
	reach := func(v variable, d *Domain) Bits {
		var tests []node
		for _, conjunct := range conjunctsOf(t.root) {
			if onlyReads(conjunct, v) {
				tests = append(tests, conjunct)
			}
		}
		members := NewBits(d.Len())
		for i := range int32(d.Len()) {
			excludes := func(test node) bool {
				outcome := test.at(Point{Principal: i, Resource: i})
				return outcome.rulesOut()
			}
			if !slices.ContainsFunc(tests, excludes) {
				members.Set(i)
			}
		}
		return members
	}
	return reach(principalVariable, t.principals), reach(resourceVariable, t.resources)
}

// Cost estimates the work of one call to Narrow, in operations on a word.
func (t *Test) Cost() int {
	cost := 0
	var add func(node)
	add = func(n node) {
		switch n := n.(type) {
		case *branch:
			add(n.condition)
			add(n.then)
			add(n.otherwise)
		case negation:
			add(n.node)
		case *pointwise:
			cost += n.cost(t.resources.Listed)
		case always:
		default:
			cost += t.principals.Listed/64 + 8
		}
	}
	add(t.root)
	return cost
}

func onlyReads(n node, v variable) bool {
	only := true
	n.inputs(func(c *Column) { only = only && (c.variable == v || c.variable == constant) })
	return only
}

// ContextClasses groups the listed members of a domain of contexts so that none of the tests can tell two
// of a group apart. It returns each member's group, and each group's first member.
func ContextClasses(contexts *Domain, tests ...*Test) (classes, firsts []int32) {
	columns := []*Column{{codes: make([]int32, contexts.Listed)}}
	seen := map[*Column]bool{}
	for _, t := range tests {
		t.root.inputs(func(c *Column) {
			if c.variable == contextVariable && !seen[c] {
				seen[c], columns = true, append(columns, c)
			}
		})
	}
	return distinctTuples(columns)
}
