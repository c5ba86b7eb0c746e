package sygus

import (
	"fmt"

	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// membership compiles the operators on sets and the hierarchy. A set that is written out in the policy becomes
// a list of terms, so its elements may depend on the request; any other set is a number in the tables.
func (e *encoder) membership(n ast.IsNode) term {
	switch n := n.(type) {
	case ast.NodeTypeIsEmpty:
		return e.operator("isEmpty", n.Arg)
	case ast.NodeTypeIn:
		if groups, ok := n.Right.(ast.NodeTypeSet); ok {
			left := e.compile(n.Left)
			return e.quantify(anyOf, is("Ref", left), groups, func(group term) term {
				return apply("ite", is("Ref", group), e.call("in", left, group), none)
			})
		}
		return e.operator("in", n.Left, n.Right)
	case ast.NodeTypeContains:
		return e.contains(n.Left, e.compile(n.Right))
	case ast.NodeTypeContainsAny:
		if _, ok := n.Left.(ast.NodeTypeSet); ok {
			n.Left, n.Right = n.Right, n.Left
		}
		if wanted, ok := n.Right.(ast.NodeTypeSet); ok {
			return e.quantify(anyOf, e.isSet(n.Left), wanted, func(element term) term { return e.contains(n.Left, element) })
		}
		return e.operator("containsAny", n.Left, n.Right)
	case ast.NodeTypeContainsAll:
		if wanted, ok := n.Right.(ast.NodeTypeSet); ok {
			return e.quantify(allOf, e.isSet(n.Left), wanted, func(element term) term { return e.contains(n.Left, element) })
		}
		return e.operator("containsAll", n.Left, n.Right)
	}
	return e.refuse(fmt.Sprintf("an expression of the kind %T", n))
}

func (e *encoder) contains(set ast.IsNode, value term) term {
	if written, ok := set.(ast.NodeTypeSet); ok {
		return e.quantify(anyOf, apply("some", value), written, func(element term) term { return e.call("eq", element, value) })
	}
	return e.call("contains", e.compile(set), value)
}

func (e *encoder) isSet(n ast.IsNode) term {
	written, ok := n.(ast.NodeTypeSet)
	if !ok {
		return is("Many", e.compile(n))
	}
	var defined []term
	for _, element := range written.Elements {
		defined = append(defined, apply("some", e.compile(element)))
	}
	return allOf(defined...)
}

// quantify joins a test's outcomes for all elements. An error in any of them is an error of the whole.
func (e *encoder) quantify(join func(...term) term, precondition term, set ast.NodeTypeSet, test func(element term) term) term {
	defined, outcomes := []term{precondition}, []term(nil)
	for _, element := range set.Elements {
		outcome := test(e.compile(element))
		defined, outcomes = append(defined, apply("some", outcome)), append(outcomes, apply("holds", outcome))
	}
	return apply("test", allOf(defined...), join(outcomes...))
}
