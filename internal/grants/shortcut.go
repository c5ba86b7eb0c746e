package grants

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// A shortcut computes an operator on one cell of its first operand, where the other operand is a constant.
// It declines whatever is out of the ordinary, such as an error or a missing entity, which cedar-go then decides.
type shortcut func(code int32) (value types.Value, ok bool)

func declined(int32) (types.Value, bool) { return nil, false }

// shortcut covers the operators that a search applies to every entity, hundreds of times over.
func (u *Universe) shortcut(operator ast.IsNode, operands []*Column) shortcut {
	if len(operands) == 0 || len(operands) > 2 {
		return declined
	}
	first := operands[0]
	if n, ok := operator.(ast.NodeTypeAccess); ok {
		return u.onEntity(first, func(e types.Entity) (types.Value, bool) { return e.Attributes.Get(n.Value) })
	}
	if n, ok := operator.(ast.NodeTypeHas); ok {
		return u.onEntity(first, func(e types.Entity) (types.Value, bool) { return has(e.Attributes, n.Value), true })
	}
	if len(operands) == 1 || operands[1].variable != constant || operands[1].Cells[0].id == failed || operands[1].Cells[0].Unknown {
		return declined
	}
	second := operands[1].Cells[0]
	tag, isString := second.Value.(types.String)
	_, isEntity := second.Value.(types.EntityUID)
	switch operator.(type) {
	case ast.NodeTypeEquals:
		return func(code int32) (types.Value, bool) {
			return types.Boolean(first.Cells[code].id == second.id), first.Cells[code].id != failed
		}
	case ast.NodeTypeContains:
		return u.keyed(first, membersOf).holds(second.id)
	case ast.NodeTypeIn:
		if isEntity {
			return u.keyed(first, withAncestors).holds(second.id)
		}
	case ast.NodeTypeHasTag:
		return u.onEntity(first, func(e types.Entity) (types.Value, bool) { return has(e.Tags, tag), isString })
	case ast.NodeTypeGetTag:
		if isString {
			return u.onEntity(first, func(e types.Entity) (types.Value, bool) { return e.Tags.Get(tag) })
		}
	}
	return declined
}

func has(r types.Record, name types.String) types.Boolean {
	_, ok := r.Get(name)
	return types.Boolean(ok)
}

func (u *Universe) onEntity(column *Column, read func(types.Entity) (types.Value, bool)) shortcut {
	return func(code int32) (types.Value, bool) {
		cell := &column.Cells[code]
		if uid, ok := cell.Value.(types.EntityUID); ok {
			if entity, ok := u.view(cell.overlay).Get(uid); ok {
				return read(entity)
			}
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
