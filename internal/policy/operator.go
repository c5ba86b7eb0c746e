package policy

import "github.com/cedar-policy/cedar-go/x/exp/ast"

// A level says how tightly an operator binds.
type level int

const (
	levelIf level = iota
	levelOr
	levelAnd
	levelRelation
	levelSum
	levelProduct
	levelUnary
	levelMember
)

// Operator returns the operator or the name of the function or method at the root of a node, if it has one.
func Operator(n ast.IsNode) string {
	if _, operator, _ := infix(n); operator != "" {
		return operator
	}
	switch n := n.(type) {
	case ast.NodeTypeIfThenElse:
		return "if"
	case ast.NodeTypeIs, ast.NodeTypeIsIn:
		return "is"
	case ast.NodeTypeHas:
		return "has"
	case ast.NodeTypeAccess:
		return "."
	case ast.NodeTypeLike:
		return "like"
	case ast.NodeTypeNot:
		return "!"
	case ast.NodeTypeNegate:
		return "-"
	case ast.NodeTypeIsEmpty:
		return "isEmpty"
	case ast.NodeTypeExtensionCall:
		return string(n.Name)
	default:
		_, name := method(n)
		return name
	}
}

// infix takes apart a node that is written "left operator right". For any other, the operator is empty.
func infix(n ast.IsNode) (ast.BinaryNode, string, level) {
	switch n := n.(type) {
	case ast.NodeTypeOr:
		return n.BinaryNode, "||", levelOr
	case ast.NodeTypeAnd:
		return n.BinaryNode, "&&", levelAnd
	case ast.NodeTypeEquals:
		return n.BinaryNode, "==", levelRelation
	case ast.NodeTypeNotEquals:
		return n.BinaryNode, "!=", levelRelation
	case ast.NodeTypeLessThan:
		return n.BinaryNode, "<", levelRelation
	case ast.NodeTypeLessThanOrEqual:
		return n.BinaryNode, "<=", levelRelation
	case ast.NodeTypeGreaterThan:
		return n.BinaryNode, ">", levelRelation
	case ast.NodeTypeGreaterThanOrEqual:
		return n.BinaryNode, ">=", levelRelation
	case ast.NodeTypeIn:
		return n.BinaryNode, "in", levelRelation
	case ast.NodeTypeAdd:
		return n.BinaryNode, "+", levelSum
	case ast.NodeTypeSub:
		return n.BinaryNode, "-", levelSum
	case ast.NodeTypeMult:
		return n.BinaryNode, "*", levelProduct
	default:
		return ast.BinaryNode{}, "", levelMember
	}
}

// method takes apart a call of a built-in method with one argument. For any other node, the name is empty.
func method(n ast.IsNode) (ast.BinaryNode, string) {
	switch n := n.(type) {
	case ast.NodeTypeContains:
		return n.BinaryNode, "contains"
	case ast.NodeTypeContainsAll:
		return n.BinaryNode, "containsAll"
	case ast.NodeTypeContainsAny:
		return n.BinaryNode, "containsAny"
	case ast.NodeTypeHasTag:
		return n.BinaryNode, "hasTag"
	case ast.NodeTypeGetTag:
		return n.BinaryNode, "getTag"
	default:
		return ast.BinaryNode{}, ""
	}
}

// binary is the inverse of infix and method. It returns nil for an operator that neither gives.
func binary(operator string, left, right ast.IsNode) ast.IsNode {
	build, ok := binaryBuilders[operator]
	if !ok {
		return nil
	}
	return build(ast.NewNode(left), ast.NewNode(right)).AsIsNode()
}

var binaryBuilders = map[string]func(left, right ast.Node) ast.Node{
	"||": ast.Node.Or, "&&": ast.Node.And,
	"==": ast.Node.Equal, "!=": ast.Node.NotEqual, "in": ast.Node.In,
	"<": ast.Node.LessThan, "<=": ast.Node.LessThanOrEqual, ">": ast.Node.GreaterThan, ">=": ast.Node.GreaterThanOrEqual,
	"+": ast.Node.Add, "-": ast.Node.Subtract, "*": ast.Node.Multiply,
	"contains": ast.Node.Contains, "containsAll": ast.Node.ContainsAll, "containsAny": ast.Node.ContainsAny,
	"hasTag": ast.Node.HasTag, "getTag": ast.Node.GetTag,
}

var (
	functions = []string{"ip", "decimal", "datetime", "duration"}
	methods   = []string{
		"contains", "containsAll", "containsAny", "isEmpty", "hasTag", "getTag",
		"lessThan", "lessThanOrEqual", "greaterThan", "greaterThanOrEqual",
		"isIpv4", "isIpv6", "isLoopback", "isMulticast", "isInRange",
		"toDate", "toTime", "offset", "durationSince", "toDays", "toHours", "toMinutes", "toSeconds", "toMilliseconds",
	}
)
