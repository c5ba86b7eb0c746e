package policy

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/schema"
)

// A checker types a rule's expressions for one shape at a time.
type checker struct {
	*Analysis
	rule   *Rule
	schema *schema.Schema
	shape  schema.Shape
	// guards counts the tests that have held on the way to the current expression.
	guards map[string]guardCount
	// reported gives the index of an expression's fault.
	reported map[*Expr]int
	// possible holds the tests that are not false for some shape.
	possible map[*Expr]bool
	keys     map[*Expr]string
}

// A guard is a has or hasTag test that is known to hold.
type guard struct {
	test string
	// strict says that Rust Cedar's validator knows it too. That learns nothing from a test that has failed.
	strict bool
}

type guardCount struct{ all, strict int }

// A typed is an expression's type, with what follows from its being true and from its being false.
type typed struct {
	typ             resolved.IsType
	onTrue, onFalse []guard
}

// assume adds guards with a step of 1, and takes them back with -1.
func (c *checker) assume(guards []guard, step int) {
	for _, g := range guards {
		count := c.guards[g.test]
		count.all += step
		if g.strict {
			count.strict += step
		}
		c.guards[g.test] = count
	}
}

func (c *checker) given(guards []guard, e *Expr) typed {
	c.assume(guards, 1)
	defer c.assume(guards, -1)
	return c.check(e)
}

func common(a, b []guard) []guard {
	var both []guard
	for _, g := range a {
		if slices.ContainsFunc(b, func(other guard) bool { return other.test == g.test }) {
			both = append(both, guard{g.test, g.strict && slices.Contains(b, g)})
		}
	}
	return both
}

func loosened(guards []guard) []guard {
	var loose []guard
	for _, g := range guards {
		loose = append(loose, guard{test: g.test})
	}
	return loose
}

// condition types an expression that must be a Boolean.
func (c *checker) condition(e *Expr) typed {
	t := c.check(e)
	if !c.require(e, t.typ, boolean, "a condition") || t.typ == nil {
		t.typ = boolean
	}
	return t
}

// conjunction types the operands of &&. Stop is the index of the one that is always false, or -1.
func (c *checker) conjunction(operands []*Expr) (all typed, stop int) {
	all.typ = always
	defer func() { c.assume(all.onTrue, -1) }()
	for i, operand := range operands {
		t := c.condition(operand)
		if all.typ == always {
			all.onFalse = t.onFalse
		} else {
			all.onFalse = common(all.onFalse, t.onFalse)
		}
		if t.typ == never {
			all.typ = never
			return all, i
		}
		if t.typ != always {
			all.typ = boolean
		}
		c.assume(t.onTrue, 1)
		all.onTrue = append(all.onTrue, t.onTrue...)
	}
	return all, -1
}

func (c *checker) disjunction(operands []*Expr) (some typed) {
	some.typ = never
	defer func() { c.assume(some.onFalse, -1) }()
	for _, operand := range operands {
		t := c.condition(operand)
		switch {
		case some.typ == never || t.typ == always:
			some.typ, some.onTrue = t.typ, t.onTrue
		case t.typ != never:
			some.onTrue = common(some.onTrue, t.onTrue)
		}
		if t.typ == always {
			break
		}
		c.assume(t.onFalse, 1)
		some.onFalse = append(some.onFalse, t.onFalse...)
	}
	return some
}

func negation(t typed) typed {
	if known, ok := t.typ.(constant); ok {
		t.typ = truth(!known.value)
	}
	return typed{t.typ, t.onFalse, loosened(t.onTrue)}
}

func (c *checker) choice(e *Expr) typed {
	test := c.condition(e.Args[0])
	if test.typ == never {
		return c.given(test.onFalse, e.Args[2])
	}
	then := c.given(test.onTrue, e.Args[1])
	then.onTrue = slices.Concat(then.onTrue, test.onTrue)
	if test.typ == always {
		return then
	}
	otherwise := c.given(test.onFalse, e.Args[2])
	result := typed{onTrue: common(then.onTrue, otherwise.onTrue), onFalse: common(then.onFalse, otherwise.onFalse)}
	if otherwise.typ == never {
		result.onTrue = append(result.onTrue, loosened(then.onTrue)...)
	}
	var ok bool
	if result.typ, ok = join(then.typ, otherwise.typ); !ok {
		c.report(Fault{
			Kind: NotStrict, Expr: e, Remedy: "move the comparison into both branches",
			What: "one branch of this `if` is " + describeType(then.typ) + " and the other " + describeType(otherwise.typ),
		})
	}
	return result
}

// check returns an expression's type and reports its faults. After a fault it goes on with what is known.
func (c *checker) check(e *Expr) typed {
	switch e.Node.(type) {
	case ast.NodeTypeAnd:
		all, _ := c.conjunction(Split[ast.NodeTypeAnd](e))
		all.onTrue = slices.Clip(all.onTrue)
		return all
	case ast.NodeTypeOr:
		return c.disjunction(Split[ast.NodeTypeOr](e))
	case ast.NodeTypeNot:
		return negation(c.condition(e.Args[0]))
	case ast.NodeTypeIfThenElse:
		return c.choice(e)
	}
	var few [2]resolved.IsType
	operands := few[:0]
	for _, arg := range e.Args {
		operands = append(operands, c.check(arg).typ)
	}
	switch e.Node.(type) {
	case ast.NodeTypeHas:
		return c.has(e, operands[0])
	case ast.NodeTypeHasTag:
		return c.hasTag(e, operands[0], operands[1])
	default:
		return typed{typ: c.operation(e, operands)}
	}
}

// report keeps one fault for an expression: the first of the gravest kind.
func (c *checker) report(fault Fault) {
	i, earlier := c.reported[fault.Expr]
	switch {
	case !earlier:
		c.reported[fault.Expr] = len(c.Faults)
		c.Faults = append(c.Faults, fault)
	case fault.Kind < c.Faults[i].Kind:
		c.Faults[i] = fault
	}
}

// faulted reports whether a fault of some kind would add nothing, which saves wording it for every shape.
func (c *checker) faulted(e *Expr, kind FaultKind) bool {
	i, ok := c.reported[e]
	return ok && c.Faults[i].Kind <= kind
}

// outcome notes whether the schema lets a test be true for the current shape, and returns the test's type.
func (c *checker) outcome(e *Expr, t resolved.IsType, whyNever func() string) resolved.IsType {
	switch {
	case c.schema == nil || e.Span.Start < c.rule.Head.End || c.possible[e]:
	case t != never:
		c.possible[e] = true
		delete(c.Never, e)
	case c.Never[e] == "":
		c.Never[e] = whyNever()
	}
	return t
}
