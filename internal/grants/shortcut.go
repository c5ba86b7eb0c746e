package grants

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// A shortcut computes an operator on one cell of its first operand, where the other operand is a constant.
// A nil value is an error. It declines whatever is out of the ordinary, such as a missing entity, which cedar-go then decides.
type shortcut func(code int32) (value types.Value, ok bool)

func declined(int32) (types.Value, bool) { return nil, false }

// shortcut covers the operators that a search applies to every entity, hundreds of times over.
func (u *Universe) shortcut(operator ast.IsNode, operands []*Column) shortcut {
	if len(operands) == 0 || len(operands) > 2 {
		return declined
	}
	first := operands[0]
	if n, ok := operator.(ast.NodeTypeAccess); ok {
		return u.onEntity(first, func(e *types.Entity) types.Value { return get(e.Attributes, n.Value) })
	}
	if n, ok := operator.(ast.NodeTypeHas); ok {
		return u.onEntity(first, func(e *types.Entity) types.Value { return types.Boolean(get(e.Attributes, n.Value) != nil) })
	}
	if len(operands) == 1 || operands[1].variable != constant || operands[1].Cells[0].id == failed || operands[1].Cells[0].Unknown {
		return declined
	}
	second := operands[1].Cells[0]
	tag, isString := second.Value.(types.String)
	_, isEntity := second.Value.(types.EntityUID)
	switch operator.(type) {
	case ast.NodeTypeLessThanOrEqual:
		return onLongs(first, second, func(a, b types.Long) bool { return a <= b })
	case ast.NodeTypeGreaterThanOrEqual:
		return onLongs(first, second, func(a, b types.Long) bool { return a >= b })
	case ast.NodeTypeContains:
		return u.keyed(first, membersOf).holds(second.id)
	case ast.NodeTypeIn:
		if isEntity {
			return u.keyed(first, withAncestors).holds(second.id)
		}
	case ast.NodeTypeHasTag:
		if isString {
			return u.onEntity(first, func(e *types.Entity) types.Value { return types.Boolean(get(e.Tags, tag) != nil) })
		}
	case ast.NodeTypeGetTag:
		if isString {
			return u.onEntity(first, func(e *types.Entity) types.Value { return get(e.Tags, tag) })
		}
	}
	return declined
}

func onLongs(column *Column, constant Cell, holds func(a, b types.Long) bool) shortcut {
	b, isLong := constant.Value.(types.Long)
	return func(code int32) (types.Value, bool) {
		a, ok := column.Cells[code].Value.(types.Long)
		return types.Boolean(holds(a, b)), ok && isLong
	}
}

func get(r types.Record, name types.String) types.Value {
	value, _ := r.Get(name)
	return value
}

func (u *Universe) onEntity(column *Column, read func(*types.Entity) types.Value) shortcut {
	return func(code int32) (types.Value, bool) {
		cell := &column.Cells[code]
		if entity := u.values.stored(cell.id); entity != nil && cell.overlay == 0 {
			return read(entity), true
		}
		return nil, false
	}
}

func (k *keyed) holds(key valueID) shortcut {
	return func(code int32) (types.Value, bool) {
		cell := &k.cells[code]
		_, found := slices.BinarySearch(cell.keys, key)
		return types.Boolean(found), !cell.failed && !cell.partial
	}
}
