package sygus

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/store"
)

// An encoder compiles Cedar expressions over one store. The terms that it returns have the sort Value and
// speak of the Entity variables principal, action and resource, and of context, the number of a record.
// It does not consult the schema: like Cedar's evaluator, it goes by the values that it finds.
type encoder struct {
	numbering
	entities   *store.Store
	attributes index[types.String, types.String]
	patterns   index[string, types.Pattern]
	called     map[string]bool // the operators that need a table
	// unsupported names the first construct that could not be encoded.
	unsupported string
}

func newEncoder(entities *store.Store) *encoder {
	return &encoder{entities: entities, called: map[string]bool{}}
}

// parameters declares the variables of a request, and variables passes them on.
const (
	parameters = "((principal Entity) (action Entity) (resource Entity) (context Int))"
	variables  = "principal action resource context"
)

// request returns the arguments for parameters.
func (e *encoder) request(r cedar.Request) []term {
	return []term{e.entity(r.Principal), e.entity(r.Action), e.entity(r.Resource), integer(e.record(r.Context))}
}

// definePredicate defines a function of a request, below a comment with the Cedar that it stands for.
func definePredicate(name, comment string, body term) string {
	return "; " + comment + "\n" + apply("define-fun", name, parameters, "Bool", body)
}

func (e *encoder) refuse(construct string) term {
	if e.unsupported == "" {
		e.unsupported = construct
	}
	return none
}

// condition returns a Bool term that holds if n evaluates to true, or else the construct that it cannot encode.
func (e *encoder) condition(n ast.IsNode) (_ term, unsupported string) {
	e.unsupported = ""
	compiled := apply("holds", e.compile(n))
	return compiled, e.unsupported
}

func (e *encoder) operator(name string, operands ...ast.IsNode) term {
	args := make([]term, len(operands))
	for i, operand := range operands {
		args[i] = e.compile(operand)
	}
	return e.call(name, args...)
}

func (e *encoder) call(name string, args ...term) term {
	e.called[name] = true
	return apply("cedar."+name, args...)
}

func (e *encoder) attribute(name types.String, of term) term {
	return apply(attributeFunction(e.attributes.number(name, name), name), of)
}

func (e *encoder) compile(n ast.IsNode) term {
	if literal(n) {
		v, err := eval.Eval(n, eval.Env{})
		if err != nil {
			return none
		}
		return e.value(v)
	}
	switch n := n.(type) {
	case ast.NodeTypeVariable:
		if n.Name == "context" {
			return apply("Fields", "context")
		}
		return apply("Ref", string(n.Name))
	case ast.NodeTypeAccess:
		return e.attribute(n.Value, e.compile(n.Arg))
	case ast.NodeTypeHas:
		// A binding keeps a chain of tests from doubling in length at each step.
		return bind("x", e.compile(n.Arg), e.call("has", "x", e.attribute(n.Value, "x")))
	case ast.NodeTypeIs:
		return e.call("is", e.compile(n.Left), integer(e.typeNumber(n.EntityType)))
	case ast.NodeTypeIsIn:
		return e.operator("and", n.NodeTypeIs, ast.NodeTypeIn{BinaryNode: ast.BinaryNode{Left: n.Left, Right: n.Entity}})
	case ast.NodeTypeLike:
		return apply(patternFunction(e.patterns.number(string(n.Value.MarshalCedar()), n.Value)), e.compile(n.Arg))
	case ast.NodeTypeGetTag:
		return e.operator("getTag", n.Left, n.Right)
	case ast.NodeTypeHasTag:
		e.called["getTag"] = true
		return e.operator("hasTag", n.Left, n.Right)
	case ast.NodeTypeIfThenElse:
		return e.operator("if", n.If, n.Then, n.Else)
	case ast.NodeTypeAnd:
		return e.operator("and", n.Left, n.Right)
	case ast.NodeTypeOr:
		return e.operator("or", n.Left, n.Right)
	case ast.NodeTypeNot:
		return e.operator("not", n.Arg)
	case ast.NodeTypeExtensionCall:
		return e.extension(n)
	case ast.NodeTypeRecord:
		return e.refuse("a record literal whose values depend on the request")
	case ast.NodeTypeSet:
		return e.refuse("a set literal that depends on the request and is used as a whole")
	}
	return e.comparison(n)
}

func (e *encoder) comparison(n ast.IsNode) term {
	switch n := n.(type) {
	case ast.NodeTypeEquals:
		return e.operator("eq", n.Left, n.Right)
	case ast.NodeTypeNotEquals:
		return e.call("not", e.operator("eq", n.Left, n.Right))
	case ast.NodeTypeLessThan:
		return e.operator("lt", n.Left, n.Right)
	case ast.NodeTypeLessThanOrEqual:
		return e.operator("le", n.Left, n.Right)
	case ast.NodeTypeGreaterThan:
		return e.operator("lt", n.Right, n.Left)
	case ast.NodeTypeGreaterThanOrEqual:
		return e.operator("le", n.Right, n.Left)
	case ast.NodeTypeAdd:
		return e.operator("add", n.Left, n.Right)
	case ast.NodeTypeSub:
		return e.operator("sub", n.Left, n.Right)
	case ast.NodeTypeNegate:
		return e.operator("sub", ast.NodeValue{Value: types.Long(0)}, n.Arg)
	case ast.NodeTypeMult:
		if !literal(n.Left) && !literal(n.Right) {
			return e.refuse("a product of two values that both depend on the request")
		}
		return e.operator("mul", n.Left, n.Right)
	}
	return e.membership(n)
}

// methods gives the number of operands, receiver included, of the extension methods that have an encoding.
var methods = map[types.Path]int{
	"lessThan": 2, "lessThanOrEqual": 2, "greaterThan": 2, "greaterThanOrEqual": 2,
	"isIpv4": 1, "isIpv6": 1, "isLoopback": 1, "isMulticast": 1, "isInRange": 2,
	"offset": 2, "durationSince": 2, "toDate": 1, "toTime": 1,
	"toMilliseconds": 1, "toSeconds": 1, "toMinutes": 1, "toHours": 1, "toDays": 1,
}

func (e *encoder) extension(n ast.NodeTypeExtensionCall) term {
	operands, known := methods[n.Name]
	switch {
	case !known:
		return e.refuse(fmt.Sprintf("%s() of a value that depends on the request", n.Name))
	case operands != len(n.Args):
		return none
	}
	return e.operator(string(n.Name), n.Args...)
}

// literal reports whether n is a constant that needs no entities to evaluate.
func literal(n ast.IsNode) bool {
	varies := func(n ast.IsNode) bool { return !literal(n) }
	switch n := n.(type) {
	case ast.NodeValue:
		return true
	case ast.NodeTypeNegate:
		return literal(n.Arg)
	case ast.NodeTypeSet:
		return !slices.ContainsFunc(n.Elements, varies)
	case ast.NodeTypeRecord:
		return !slices.ContainsFunc(n.Elements, func(member ast.RecordElementNode) bool { return varies(member.Value) })
	case ast.NodeTypeExtensionCall:
		return !slices.ContainsFunc(n.Args, varies)
	}
	return false
}

func bind(name string, value, body term) term {
	return apply("let", "("+apply(name, value)+")", body)
}
