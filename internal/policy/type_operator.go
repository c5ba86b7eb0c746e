package policy

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// operation types a node that neither needs nor passes on guards, given its operands' types.
func (c *checker) operation(e *Expr, operands []resolved.IsType) resolved.IsType {
	switch n := e.Node.(type) {
	case ast.NodeValue:
		return literalType(n.Value)
	case ast.NodeTypeVariable:
		return c.variable(n.Name)
	case ast.NodeTypeAccess:
		return c.access(e, operands[0], n.Value)
	case ast.NodeTypeGetTag:
		return c.getTag(e, operands[0], operands[1])
	case ast.NodeTypeEquals:
		return c.outcome(e, c.equals(e, operands[0], operands[1]), func() string { return c.whyUnequal(e, operands[0], operands[1]) })
	case ast.NodeTypeNotEquals:
		return negation(typed{typ: c.equals(e, operands[0], operands[1])}).typ
	case ast.NodeTypeIn:
		return c.in(e, operands[0], operands[1])
	case ast.NodeTypeIs:
		return c.is(e, operands[0], n.EntityType)
	case ast.NodeTypeIsIn:
		if c.is(e, operands[0], n.EntityType) == never {
			return never
		}
		return c.in(e, operands[0], operands[1])
	case ast.NodeTypeLessThan, ast.NodeTypeLessThanOrEqual, ast.NodeTypeGreaterThan, ast.NodeTypeGreaterThanOrEqual:
		c.ordered(e, operands[0], operands[1])
	case ast.NodeTypeAdd, ast.NodeTypeSub, ast.NodeTypeMult, ast.NodeTypeNegate:
		for i, operand := range operands {
			c.operand(e, i, operand, long)
		}
		return long
	case ast.NodeTypeLike:
		c.operand(e, 0, operands[0], str)
	case ast.NodeTypeIsEmpty:
		c.operand(e, 0, operands[0], anySet)
	case ast.NodeTypeContains:
		if set, _ := operands[0].(resolved.SetType); c.operand(e, 0, operands[0], anySet) {
			c.comparable(e, "a member of "+c.quote(e.Args[0]), set.Element, operands[1])
		}
	case ast.NodeTypeContainsAll, ast.NodeTypeContainsAny:
		if left, right := c.operand(e, 0, operands[0], anySet), c.operand(e, 1, operands[1], anySet); left && right {
			c.comparable(e, "", operands[0], operands[1])
		}
	case ast.NodeTypeSet:
		return c.set(e, operands)
	case ast.NodeTypeRecord:
		record := make(resolved.RecordType, len(operands))
		for i, element := range n.Elements {
			record[element.Key] = resolved.Attribute{Type: operands[i]}
		}
		return record
	case ast.NodeTypeExtensionCall:
		return c.call(e, n.Name, operands)
	}
	return boolean
}

func literalType(v types.Value) resolved.IsType {
	switch v := v.(type) {
	case types.Boolean:
		return truth(bool(v))
	case types.Long:
		return long
	case types.EntityUID:
		if IsSlot(v) {
			return anyEntity
		}
		return resolved.EntityType(v.Type)
	default:
		return str
	}
}

func (c *checker) variable(name types.String) resolved.IsType {
	switch {
	case name == "principal":
		return resolved.EntityType(c.shape.Principal)
	case name == "action":
		return resolved.EntityType(c.shape.Action.Type)
	case name == "resource":
		return resolved.EntityType(c.shape.Resource)
	case c.schema == nil:
		return anyRecord
	default:
		return c.schema.Context(c.shape.Action)
	}
}

func (c *checker) quote(e *Expr) string { return Quote(Format(e.Node)) }

// require reports whether e, of type t, may be of the kind that its user wants.
func (c *checker) require(e *Expr, t, want resolved.IsType, user string) bool {
	if t == nil || is(t, want) {
		return true
	}
	fault := Fault{Kind: WrongType, Expr: e, What: fmt.Sprintf("%s is %s, but %s needs %s", c.quote(e), kind(t), user, kind(want))}
	fault.Remedy, fault.Mend = conversion(e, t, want)
	c.report(fault)
	return false
}

// operand is require for an operand of e.
func (c *checker) operand(e *Expr, index int, t, want resolved.IsType) bool {
	if t == nil || is(t, want) {
		return true
	}
	return c.require(e.Args[index], t, want, Quote(Operator(e.Node)))
}

// conversion says how e, of type t, could become what is wanted.
func conversion(e *Expr, t, want resolved.IsType) (remedy string, mend *diag.Edit) {
	literal, isLiteral := Literal[types.String](e.Node)
	if inner, err := ParseExpression(string(literal)); isLiteral && err == nil {
		value, _ := inner.(ast.NodeValue)
		if _, isSet := inner.(ast.NodeTypeSet); isSet && is(want, anySet) || value.Value != nil && is(literalType(value.Value), want) {
			return "remove the quotes around it", &diag.Edit{Span: e.Span, Text: Format(inner)}
		}
	}
	for _, name := range functions {
		if isLiteral && is(signatures[types.Path(name)].result, want) {
			call := name + "(" + Format(e.Node) + ")"
			return "write " + Quote(call), &diag.Edit{Span: e.Span, Text: call}
		}
	}
	switch {
	case is(want, boolean):
		return "compare it with something", nil
	case is(want, anySet) && is(t, str):
		return "use `like` to look into a string, or `[...]` to make a set", nil
	case is(want, anySet):
		return "put it in `[...]`", nil
	case is(want, long) && (is(t, datetime) || is(t, duration)):
		return "use `.offset()` and `.durationSince()` for times", nil
	default:
		return "use " + kind(want) + " here", nil
	}
}

func (c *checker) ordered(e *Expr, left, right resolved.IsType) {
	orderable := func(t resolved.IsType) bool { return is(t, long) || is(t, datetime) || is(t, duration) }
	switch {
	case orderable(left):
		c.operand(e, 1, right, left)
	case orderable(right):
		c.operand(e, 0, left, right)
	case left != nil || right != nil:
		if left == nil {
			left = right
		}
		remedy := "it orders only numbers, datetimes and durations"
		if is(left, decimal) {
			remedy = "use `.lessThan()`, `.greaterThan()` or their `OrEqual` forms"
		}
		c.report(Fault{Kind: WrongType, Expr: e, What: Quote(Operator(e.Node)) + " cannot compare " + kind(left), Remedy: remedy})
	}
}

// comparable reports two operands that have no type in common. Subject, if given, describes the first.
func (c *checker) comparable(e *Expr, subject string, left, right resolved.IsType) {
	if _, ok := join(left, right); ok {
		return
	}
	fault := Fault{Kind: Mismatch, Expr: e, Remedy: "compare values of one type"}
	if subject == "" {
		subject = c.quote(e.Args[0])
	}
	fault.What = fmt.Sprintf("%s is %s, but %s is %s", subject, describeType(left), c.quote(e.Args[1]), describeType(right))
	if remedy, mend := conversion(e.Args[1], right, left); mend != nil {
		fault.Remedy, fault.Mend = remedy, mend
	} else if is(left, anyEntity) && is(right, str) {
		fault.Remedy = "write an entity as `Type::\"id\"`"
	} else if first := e.Args[0]; Operator(first.Node) == "!" && first.Outer == first.Span {
		fault.Remedy = "`!` binds tighter than a comparison, so put the comparison in parentheses"
	}
	if is(left, right) {
		// Two empty sets are equal, and so are records that differ in their optional attributes.
		fault.Kind = NotStrict
	}
	c.report(fault)
}

func (c *checker) set(e *Expr, members []resolved.IsType) resolved.IsType {
	if len(members) == 0 {
		c.report(Fault{Kind: NotStrict, Expr: e, What: "an empty set has no type", Remedy: "use `.isEmpty()`, or remove the test"})
		return anySet
	}
	element := members[0]
	for i, member := range members {
		var ok bool
		if element, ok = join(element, member); !ok {
			c.report(Fault{
				Kind: NotStrict, Expr: e.Args[i], Remedy: "make a set of each type and join the tests with `||`",
				What: "this set mixes " + describeType(members[0]) + " and " + describeType(member),
			})
			return anySet
		}
	}
	return resolved.SetType{Element: element}
}

var constructorExamples = map[types.Path]string{
	"ip": `"10.0.0.1", "10.0.0.0/8" or "::1"`, "decimal": `"1.0", with one to four digits after the point`,
	"datetime": `"2030-01-31" or "2030-01-31T09:00:00Z"`, "duration": `"90s" or "1d12h", with the units d, h, m, s and ms in that order`,
}

func (c *checker) call(e *Expr, name types.Path, arguments []resolved.IsType) resolved.IsType {
	signature, isFunction := signatures[name], slices.Contains(functions, string(name))
	if len(arguments) != len(signature.parameters) {
		takes := "no argument"
		if isFunction || len(signature.parameters) > 1 {
			takes = "one argument"
		}
		c.report(Fault{Kind: WrongType, Expr: e, What: Quote(string(name)) + " takes " + takes, Remedy: "correct the call"})
		return signature.result
	}
	fits := true
	for i, parameter := range signature.parameters {
		fits = c.operand(e, i, arguments[i], parameter) && fits
	}
	if !isFunction || !fits {
		return signature.result
	}
	if _, isLiteral := e.Args[0].Node.(ast.NodeValue); !isLiteral {
		c.report(Fault{
			Kind: ComputedArgument, Expr: e, What: c.quote(e) + " fails on a malformed string",
			Remedy: "pass the value as " + kind(signature.result) + " in the first place",
		})
	} else if _, err := eval.Eval(e.Node, eval.Env{}); err != nil {
		c.report(Fault{Kind: WrongType, Expr: e, What: c.quote(e.Args[0]) + " is not " + kind(signature.result), Remedy: "write it like " + constructorExamples[name]})
	}
	return signature.result
}
