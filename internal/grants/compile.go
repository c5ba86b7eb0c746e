package grants

import (
	"reflect"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// Compile prepares the conjunction of expressions for requests of one shape. A test that reads neither
// action nor context serves every shape with the same two types.
func (u *Universe) Compile(shape schema.Shape, conjuncts ...ast.IsNode) *Test {
	u.mu.Lock()
	defer u.mu.Unlock()
	c := compiler{Universe: u, shape: shape}
	var root node = always(Yes)
	for _, conjunct := range conjuncts {
		next := c.test(conjunct)
		if next == always(No) {
			root = next // Whether an earlier conjunct is false or an error makes no difference to a rule.
			break
		}
		root = and(root, next)
	}
	return newTest(root, u.entityDomain(shape.Principal), u.entityDomain(shape.Resource))
}

// Column returns the values of an expression that reads one variable, and nil if it reads several.
func (u *Universe) Column(shape schema.Shape, expression ast.IsNode) *Column {
	u.mu.Lock()
	defer u.mu.Unlock()
	return compiler{Universe: u, shape: shape}.column(expression)
}

// A compiler works with its universe locked.
type compiler struct {
	*Universe
	shape schema.Shape
}

func (c compiler) test(n ast.IsNode) node {
	switch n := n.(type) {
	case ast.NodeTypeAnd:
		return c.choose(n.Left, n.Right, ast.False().AsIsNode())
	case ast.NodeTypeOr:
		return c.choose(n.Left, ast.True().AsIsNode(), n.Right)
	case ast.NodeTypeIfThenElse:
		return c.choose(n.If, n.Then, n.Else)
	case ast.NodeTypeNot:
		return not(c.test(n.Arg))
	case ast.NodeTypeNotEquals:
		return not(c.test(ast.NodeTypeEquals(n)))
	case ast.NodeTypeIsIn:
		return c.choose(n.NodeTypeIs, ast.NewNode(n.Left).In(ast.NewNode(n.Entity)).AsIsNode(), ast.False().AsIsNode())
	case ast.NodeTypeIs:
		if v, ok := n.Left.(ast.NodeTypeVariable); ok && (v.Name == "principal" || v.Name == "resource") {
			return always(outcomeOf(n.EntityType == c.typeOf(v)))
		}
	}
	if holds, ok := c.actionScope(n); ok {
		return always(outcomeOf(holds))
	}
	if related := c.relation(n); related != nil {
		return related
	}
	if compared := c.againstConstant(n); compared != nil {
		return compared
	}
	if column := c.column(n); column != nil {
		return column.asTest()
	}
	return c.opaque(n)
}

// againstConstant returns a test of an entity's term against a constant, or nil. A search makes thousands on each
// term, so they share its column. Those of the context do not, since ContextClasses goes by columns.
func (c compiler) againstConstant(n ast.IsNode) *leaf {
	switch n.(type) {
	case ast.NodeTypeEquals, ast.NodeTypeIn, ast.NodeTypeContains, ast.NodeTypeLessThanOrEqual, ast.NodeTypeGreaterThanOrEqual:
	default:
		return nil
	}
	operands := c.operands(n)
	term, other := operands[0], operands[1]
	if term == nil || other == nil || term.variable == constant || term.variable == contextVariable || other.variable != constant {
		return nil
	}
	key := columnKey{operator: reflect.TypeOf(n), operands: [2]*Column{term, other}}
	if c.leaves[key] == nil {
		quick := c.shortcut(n, operands)
		c.leaves[key] = newLeaf(term, func(code int32) Cell {
			cell := &term.Cells[code]
			if value, ok := quick(code); ok {
				return Cell{Value: value, Unknown: cell.Unknown}
			}
			return c.apply(n, *cell, other.Cells[0])
		})
	}
	return c.leaves[key]
}

// actionScope decides the tests that a scope makes of the action. Every rule is put to every shape, so a column
// for each would be far too many.
func (c compiler) actionScope(n ast.IsNode) (holds, ok bool) {
	var operands ast.BinaryNode
	var groups []types.EntityUID
	switch n := n.(type) {
	case ast.NodeTypeEquals:
		operands = n.BinaryNode
	case ast.NodeTypeIn:
		operands = n.BinaryNode
	default:
		return false, false
	}
	if v, ok := operands.Left.(ast.NodeTypeVariable); !ok || v.Name != "action" {
		return false, false
	}
	named := []ast.IsNode{operands.Right}
	if _, isIn := n.(ast.NodeTypeIn); isIn {
		if _, stored := c.store.Number(c.shape.Action); !stored {
			return false, false
		}
		if set, ok := operands.Right.(ast.NodeTypeSet); ok {
			named = set.Elements
		}
		groups = c.store.Ancestors(c.shape.Action)
	}
	for _, element := range named {
		literal, _ := element.(ast.NodeValue)
		uid, ok := literal.Value.(types.EntityUID)
		if !ok {
			return false, false
		}
		holds = holds || uid == c.shape.Action || slices.Contains(groups, uid)
	}
	return holds, true
}

func (c compiler) typeOf(v ast.NodeTypeVariable) types.EntityType {
	if v.Name == "principal" {
		return c.shape.Principal
	}
	return c.shape.Resource
}

func (c compiler) choose(condition, then, otherwise ast.IsNode) node {
	switch test := c.test(condition); test {
	case always(Yes):
		return c.test(then)
	case always(No):
		return c.test(otherwise)
	default:
		return choice(test, c.test(then), c.test(otherwise))
	}
}

// A columnKey identifies a column by what it is made from.
type columnKey struct {
	operator reflect.Type
	detail   string
	// In a longer list, an empty column stands for all operands but the last.
	operands [2]*Column
	variable variable
	domain   *Domain
	value    valueID
}

func (c compiler) cached(key columnKey, build func() *Column) *Column {
	column := c.columns[key]
	if column == nil {
		column = build()
		c.columns[key] = column
	}
	return column
}

// column returns nil for an expression that reads several variables.
func (c compiler) column(n ast.IsNode) *Column {
	switch n := n.(type) {
	case ast.NodeValue:
		return c.literal(n.Value)
	case ast.NodeTypeVariable:
		switch n.Name {
		case "action":
			return c.literal(c.shape.Action)
		case "context":
			return c.root(contextVariable, c.contextDomain(c.shape.Action), nil)
		case "principal":
			return c.root(principalVariable, c.entityDomain(c.shape.Principal), nil)
		default:
			return c.root(resourceVariable, c.entityDomain(c.shape.Resource), nil)
		}
	}
	operands := c.operands(n)
	key := columnKey{operator: reflect.TypeOf(n), detail: operatorDetail(n)}
	varying := constant
	for _, operand := range operands {
		if operand == nil || operand.variable != constant && varying != constant && operand.variable != varying {
			return nil
		}
		varying = max(varying, operand.variable)
		if key.operands[0] != nil {
			key.operands[1] = c.cached(columnKey{operands: key.operands}, func() *Column { return &Column{} })
		}
		key.operands = [2]*Column{key.operands[1], operand}
	}
	return c.cached(key, func() *Column { return c.derive(n, operands) })
}

// operands returns a column for each operand of n, or nil for one that reads several variables.
func (c compiler) operands(n ast.IsNode) []*Column {
	nodes := policy.Operands(n)
	columns := make([]*Column, len(nodes))
	for i, operand := range nodes {
		columns[i] = c.column(operand)
	}
	// What a named entity holds differs between requests where records carry entities of their own.
	if len(c.overlays) > 1 && dereferences(n) && columns[0] != nil && columns[0].variable == constant {
		if uid, ok := columns[0].Cells[0].Value.(types.EntityUID); ok && uid != c.shape.Action {
			columns[0] = c.root(principalVariable, c.entityDomain(c.shape.Principal), uid)
		}
	}
	return columns
}

func (c compiler) literal(v types.Value) *Column {
	return c.cached(columnKey{value: c.values.intern(v)}, func() *Column { return c.constantColumn(Cell{Value: v}) })
}

func (c compiler) root(v variable, d *Domain, value types.Value) *Column {
	key := columnKey{variable: v, domain: d, value: c.values.intern(value)}
	return c.cached(key, func() *Column { return c.rootColumn(v, d, value) })
}

// operatorDetail returns what, beside its Go type and operands, tells one operator from another.
func operatorDetail(n ast.IsNode) string {
	switch n := n.(type) {
	case ast.NodeTypeAccess:
		return string(n.Value)
	case ast.NodeTypeHas:
		return string(n.Value)
	case ast.NodeTypeLike:
		return string(n.Value.MarshalCedar())
	case ast.NodeTypeIs:
		return string(n.EntityType)
	case ast.NodeTypeIsIn:
		return string(n.EntityType)
	case ast.NodeTypeExtensionCall:
		return string(n.Name)
	case ast.NodeTypeRecord:
		var keys []byte
		for _, element := range n.Elements {
			keys = append(keys, element.Key.MarshalCedar()...)
		}
		return string(keys)
	default:
		return ""
	}
}

// dereferences reports whether n looks its first operand up in the store.
func dereferences(n ast.IsNode) bool {
	switch n.(type) {
	case ast.NodeTypeAccess, ast.NodeTypeHas, ast.NodeTypeHasTag, ast.NodeTypeGetTag, ast.NodeTypeIn, ast.NodeTypeIsIn:
		return true
	default:
		return false
	}
}
