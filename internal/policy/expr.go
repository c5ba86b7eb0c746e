package policy

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// An Expr is a node of cedar-go's syntax tree with its place in the text.
//
// "e has a.b" stands for "e has a && e.a has b", and each of those nodes has the span of the whole.
type Expr struct {
	Node ast.IsNode
	// Span leaves out the parentheses around the expression, and Outer takes them in.
	Span, Outer diag.Span
	// Args is parallel to Operands(Node).
	Args []*Expr

	height, size int32
}

func newExpr(node ast.IsNode, span diag.Span, args ...*Expr) *Expr {
	e := &Expr{Node: node, Span: span, Outer: span, Args: args, height: 1, size: 1}
	for _, arg := range args {
		e.height = max(e.height, arg.height+1)
		e.size = min(e.size+arg.size, maxSize+1)
	}
	return e
}

// Walk visits e and then, if visit returns true, its operands.
func (e *Expr) Walk(visit func(*Expr) bool) {
	if visit(e) {
		for _, arg := range e.Args {
			arg.Walk(visit)
		}
	}
}

// Entity returns the entity that e is a literal of.
func (e *Expr) Entity() (types.EntityUID, bool) { return Literal[types.EntityUID](e.Node) }

// Literal returns the value of a node that is a literal of type T.
func Literal[T types.Value](n ast.IsNode) (T, bool) {
	literal, _ := n.(ast.NodeValue)
	value, ok := literal.Value.(T)
	return value, ok
}

// IsSlot reports whether an entity stands for ?principal or ?resource.
func IsSlot(uid types.EntityUID) bool { return strings.HasPrefix(string(uid.Type), "?") }

// Split returns the operands of a chain of one operator, from left to right.
func Split[Operator ast.NodeTypeAnd | ast.NodeTypeOr](e *Expr) []*Expr {
	var operands []*Expr
	e.Walk(func(e *Expr) bool {
		_, chain := e.Node.(Operator)
		if !chain {
			operands = append(operands, e)
		}
		return chain
	})
	return operands
}

// Operands returns a node's children in the order in which they are written.
func Operands(n ast.IsNode) []ast.IsNode {
	if pair, _, _ := infix(n); pair.Left != nil {
		return []ast.IsNode{pair.Left, pair.Right}
	}
	if pair, _ := method(n); pair.Left != nil {
		return []ast.IsNode{pair.Left, pair.Right}
	}
	switch n := n.(type) {
	case ast.NodeTypeIfThenElse:
		return []ast.IsNode{n.If, n.Then, n.Else}
	case ast.NodeTypeIsIn:
		return []ast.IsNode{n.Left, n.Entity}
	case ast.NodeTypeIs:
		return []ast.IsNode{n.Left}
	case ast.NodeTypeHas:
		return []ast.IsNode{n.Arg}
	case ast.NodeTypeAccess:
		return []ast.IsNode{n.Arg}
	case ast.NodeTypeLike:
		return []ast.IsNode{n.Arg}
	case ast.NodeTypeNot:
		return []ast.IsNode{n.Arg}
	case ast.NodeTypeNegate:
		return []ast.IsNode{n.Arg}
	case ast.NodeTypeIsEmpty:
		return []ast.IsNode{n.Arg}
	case ast.NodeTypeExtensionCall:
		return n.Args
	case ast.NodeTypeSet:
		return n.Elements
	case ast.NodeTypeRecord:
		values := make([]ast.IsNode, len(n.Elements))
		for i, element := range n.Elements {
			values[i] = element.Value
		}
		return values
	default:
		return nil
	}
}

// WithOperands returns a copy of a node with other children. It is the inverse of Operands.
func WithOperands(n ast.IsNode, operands []ast.IsNode) ast.IsNode {
	if pair, operator, _ := infix(n); pair.Left != nil {
		return binary(operator, operands[0], operands[1])
	}
	if pair, name := method(n); pair.Left != nil {
		return binary(name, operands[0], operands[1])
	}
	switch n := n.(type) {
	case ast.NodeTypeIfThenElse:
		return ast.NodeTypeIfThenElse{If: operands[0], Then: operands[1], Else: operands[2]}
	case ast.NodeTypeIsIn:
		n.Left, n.Entity = operands[0], operands[1]
		return n
	case ast.NodeTypeIs:
		n.Left = operands[0]
		return n
	case ast.NodeTypeHas:
		n.Arg = operands[0]
		return n
	case ast.NodeTypeAccess:
		n.Arg = operands[0]
		return n
	case ast.NodeTypeLike:
		n.Arg = operands[0]
		return n
	case ast.NodeTypeNot:
		n.Arg = operands[0]
		return n
	case ast.NodeTypeNegate:
		n.Arg = operands[0]
		return n
	case ast.NodeTypeIsEmpty:
		n.Arg = operands[0]
		return n
	case ast.NodeTypeExtensionCall:
		n.Args = operands
		return n
	case ast.NodeTypeSet:
		return ast.NodeTypeSet{Elements: operands}
	case ast.NodeTypeRecord:
		elements := make([]ast.RecordElementNode, len(operands))
		for i, value := range operands {
			elements[i] = ast.RecordElementNode{Key: n.Elements[i].Key, Value: value}
		}
		return ast.NodeTypeRecord{Elements: elements}
	default:
		return n
	}
}
