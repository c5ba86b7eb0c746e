package grants

import (
	"math"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// relation returns a fast test for an operator that relates two different variables, or nil.
func (c compiler) relation(n ast.IsNode) node {
	var left, right keyKind
	switch n.(type) {
	case ast.NodeTypeEquals:
		left, right = itself, itself
	case ast.NodeTypeIn:
		left, right = withAncestors, entitiesOf
	case ast.NodeTypeContains:
		left, right = membersOf, itself
	case ast.NodeTypeContainsAny, ast.NodeTypeContainsAll:
		left, right = membersOf, membersOf
	default:
		return c.comparison(n)
	}
	a, b, ok := c.twoVariables(n)
	if !ok {
		return nil
	}
	related := &overlap{left: c.keyed(a, left), right: c.keyed(b, right)}
	if _, all := n.(ast.NodeTypeContainsAll); all {
		return newPointwise([]*Column{a, b}, related.subset, nativeCost)
	}
	return related
}

func (c compiler) twoVariables(n ast.IsNode) (a, b *Column, ok bool) {
	operands := c.operands(n)
	if len(operands) != 2 || operands[0] == nil || operands[1] == nil {
		return nil, nil, false
	}
	a, b = operands[0], operands[1]
	return a, b, a.variable != b.variable && a.variable != constant && b.variable != constant
}

// A keyKind is a way to see a value as a set of keys.
type keyKind int

const (
	itself keyKind = iota
	membersOf
	withAncestors
	entitiesOf // an entity, or the members of a set of entities
	keyKinds
)

// A keyed column has sorted keys for each cell.
type keyed struct {
	*Column
	cells []keyedCell
	// sole holds each member's key where it has just one, beyond doubt, and else failed. It spares two lookups.
	sole  []valueID
	index func() *principalIndex
}

type keyedCell struct {
	keys            []valueID
	failed, unknown bool
	// partial says that there may be more keys, because the entity is missing.
	partial bool
}

func (u *Universe) keyed(column *Column, kind keyKind) *keyed {
	if column.keys[kind] == nil {
		k := &keyed{Column: column, cells: make([]keyedCell, len(column.Cells))}
		for i, cell := range column.Cells {
			k.cells[i] = u.keysOf(cell, kind)
			k.cells[i].unknown = cell.Unknown
		}
		k.sole = make([]valueID, len(column.codes))
		for member, code := range column.codes {
			if cell := &k.cells[code]; len(cell.keys) == 1 && !cell.unknown && !cell.partial {
				k.sole[member] = cell.keys[0]
			}
		}
		k.index = sync.OnceValue(k.indexPrincipals)
		column.keys[kind] = k
	}
	return column.keys[kind]
}

func (u *Universe) keysOf(cell Cell, kind keyKind) keyedCell {
	uid, isEntity := cell.Value.(types.EntityUID)
	_, isSet := cell.Value.(types.Set)
	isOther := func(id valueID) bool { return !u.values.isEntity(id) }
	var members []valueID
	if isSet {
		members = u.values.members[cell.id]
	}
	switch {
	case kind == itself && cell.id != failed, kind == entitiesOf && isEntity:
		return keyedCell{keys: []valueID{cell.id}}
	case kind == membersOf && isSet, kind == entitiesOf && isSet && !slices.ContainsFunc(members, isOther):
		return keyedCell{keys: members}
	case kind == withAncestors && isEntity:
		view, keys := u.view(cell.overlay), []valueID{cell.id}
		for _, ancestor := range view.Ancestors(uid) {
			keys = append(keys, u.values.intern(ancestor))
		}
		slices.Sort(keys)
		_, stored := view.Get(uid)
		return keyedCell{keys: keys, partial: !stored && u.canHaveParents(uid.Type)}
	default:
		return keyedCell{failed: true}
	}
}

// A principalIndex finds the listed principals that have a key.
type principalIndex struct {
	// places holds, for the keys from first on, one more than the index of their holders.
	first   valueID
	places  []int32
	holders []holders
	// valid holds the principals whose value is no error.
	valid    Bits
	allValid bool
}

// holders are a row where that takes less room than their list.
type holders struct {
	sparse []int32
	dense  Bits
}

func (x *principalIndex) having(key valueID) (sparse []int32, dense Bits) {
	if at := int(key - x.first); at >= 0 && at < len(x.places) && x.places[at] > 0 {
		h := &x.holders[x.places[at]-1]
		return h.sparse, h.dense
	}
	return nil, nil
}

func (k *keyed) indexPrincipals() *principalIndex {
	n := k.domain.Listed
	index, last := &principalIndex{first: math.MaxInt32, valid: NewBits(n)}, failed
	for _, cell := range k.cells {
		if len(cell.keys) > 0 {
			index.first, last = min(index.first, cell.keys[0]), max(last, cell.keys[len(cell.keys)-1])
		}
	}
	index.places = make([]int32, max(0, last-index.first+1))
	for i := range int32(n) {
		cell := k.cells[k.codes[i]]
		if !cell.failed {
			index.valid.Set(i)
		}
		for _, key := range cell.keys {
			place := &index.places[key-index.first]
			if *place == 0 {
				index.holders = append(index.holders, holders{})
				*place = int32(len(index.holders))
			}
			h := &index.holders[*place-1]
			h.sparse = append(h.sparse, i)
		}
	}
	index.allValid = index.valid.Count() == n
	for at, h := range index.holders {
		if len(h.sparse) > len(index.valid) {
			row := NewBits(n)
			for _, i := range h.sparse {
				row.Set(i)
			}
			index.holders[at] = holders{dense: row}
		}
	}
	return index
}

// fewKeys are quicker to go through than to bisect.
const fewKeys = 16

// keysAt returns the keys of a request's value, and whether that is no error.
func (k *keyed) keysAt(p Point) (keys []valueID, ok bool) {
	member := k.variable.of(p)
	if k.sole[member] != failed {
		return k.sole[member : member+1], true
	}
	cell := &k.cells[k.codes[member]]
	return cell.keys, !cell.failed
}

// An overlap holds where two columns share a key, which covers ==, in, contains and containsAny.
type overlap struct{ left, right *keyed }

func (o *overlap) inputs(visit func(*Column)) {
	visit(o.left.Column)
	visit(o.right.Column)
}

func (o *overlap) cells(p Point) (a, b *keyedCell) {
	return &o.left.cells[o.left.CodeAt(p)], &o.right.cells[o.right.CodeAt(p)]
}

func (o *overlap) at(p Point) Outcome {
	if right := o.right.sole[o.right.variable.of(p)]; right != failed {
		if left := o.left.sole[o.left.variable.of(p)]; left != failed {
			return outcomeOf(left == right)
		}
		if a := &o.left.cells[o.left.CodeAt(p)]; !a.failed && !a.unknown && !a.partial && len(a.keys) <= fewKeys {
			return outcomeOf(slices.Contains(a.keys, right))
		}
	}
	a, b := o.cells(p)
	decided := share(a, b)
	return unlessUnknown(decided, a.unknown || b.unknown || decided == No && a.partial)
}

func share(a, b *keyedCell) Outcome {
	if a.failed || b.failed {
		return Failed
	}
	few, many := a.keys, b.keys
	if len(few) > len(many) {
		few, many = many, few
	}
	for _, key := range few {
		if _, found := slices.BinarySearch(many, key); found {
			return Yes
		}
	}
	return No
}

func (o *overlap) subset(p Point) (decided Outcome, unknown bool) {
	a, b := o.cells(p)
	if unknown = a.unknown || b.unknown; a.failed || b.failed {
		return Failed, unknown
	}
	for _, key := range b.keys {
		if _, found := slices.BinarySearch(a.keys, key); !found {
			return No, unknown
		}
	}
	return Yes, unknown
}

// sides puts the column of principals first, if there is one.
func (o *overlap) sides() (principals, other *keyed) {
	if o.right.variable == principalVariable {
		return o.right, o.left
	}
	return o.left, o.right
}

// exclude removes the principals that match. One side must be theirs.
func (o *overlap) exclude(row Bits, p Point) {
	principals, other := o.sides()
	index := principals.index()
	keys, _ := other.keysAt(p)
	for _, key := range keys {
		sparse, dense := index.having(key)
		if dense != nil {
			row.AndNot(dense)
		}
		for _, i := range sparse {
			row[i>>6] &^= 1 << (i & 63)
		}
	}
}

func (o *overlap) narrow(row Bits, p Point, want bool) bool {
	principals, other := o.sides()
	if principals.variable != principalVariable {
		return keepIf(row, share(o.cells(p)) == outcomeOf(want))
	}
	keys, ok := other.keysAt(p)
	if !ok {
		return keepIf(row, false)
	}
	index := principals.index()
	if len(keys) == 1 && want {
		if _, dense := index.having(keys[0]); dense != nil {
			return row.And(dense)
		}
	}
	matches := borrow(row)
	defer spareBits.Put(matches)
	clear(*matches)
	for _, key := range keys {
		sparse, dense := index.having(key)
		if dense != nil {
			matches.Or(dense)
		}
		for _, i := range sparse {
			matches.Set(i)
		}
	}
	if want {
		return row.And(*matches)
	}
	return row.And(index.valid) && row.AndNot(*matches)
}
