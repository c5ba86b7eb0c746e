package policy

import (
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// known returns the value of a literal, or of the action, which is fixed for a shape.
func (c *checker) known(e *Expr) types.Value {
	switch n := e.Node.(type) {
	case ast.NodeValue:
		if uid, ok := n.Value.(types.EntityUID); !ok || !IsSlot(uid) {
			return n.Value
		}
	case ast.NodeTypeVariable:
		if n.Name == "action" && c.schema != nil {
			return c.shape.Action
		}
	}
	return nil
}

func (c *checker) equals(e *Expr, left, right resolved.IsType) resolved.IsType {
	if a, b := c.known(e.Args[0]), c.known(e.Args[1]); a != nil && b != nil {
		return truth(a.Equal(b))
	}
	a, _ := left.(resolved.EntityType)
	if b, _ := right.(resolved.EntityType); a != "" && b != "" && a != b {
		return never
	}
	c.comparable(e, "", left, right)
	return boolean
}

func (c *checker) whyUnequal(e *Expr, left, right resolved.IsType) string {
	if _, ok := join(left, right); ok {
		return "the rule does not get here with equal values"
	}
	return c.quote(e.Args[0]) + " is " + describeType(left) + " and " + c.quote(e.Args[1]) + " is " + describeType(right)
}

func (c *checker) is(e *Expr, t resolved.IsType, want types.EntityType) resolved.IsType {
	c.operand(e, 0, t, anyEntity)
	entity, _ := t.(resolved.EntityType)
	if entity == "" {
		return boolean
	}
	result := truth(types.EntityType(entity) == want)
	if len(e.Args) > 1 && result == always {
		return always // The "in" that follows decides the outcome.
	}
	return c.outcome(e, result, func() string { return c.quote(e.Args[0]) + " is never of that type here" })
}

func (c *checker) in(e *Expr, member, group resolved.IsType) resolved.IsType {
	set, isSet := group.(resolved.SetType)
	if isSet {
		group = set.Element
	}
	for i, t := range []resolved.IsType{member, group} {
		if t != nil && !is(t, anyEntity) {
			c.misusedIn(e, i, t, isSet)
			return boolean
		}
	}
	child, _ := member.(resolved.EntityType)
	parent, _ := group.(resolved.EntityType)
	if c.schema == nil || child == "" || parent == "" {
		return boolean
	}
	if action, ok := c.known(e.Args[0]).(types.EntityUID); ok && schema.IsAction(action.Type) {
		if within, decided := c.actionIn(action, e.Args[1]); decided {
			return c.outcome(e, truth(within), func() string { return "no action that gets here is among those" })
		}
	}
	bothActions := schema.IsAction(types.EntityType(child)) && schema.IsAction(types.EntityType(parent))
	if bothActions || c.schema.CanBeIn(types.EntityType(child), types.EntityType(parent)) {
		return c.outcome(e, boolean, nil)
	}
	return c.outcome(e, never, func() string {
		return "the schema does not let " + Quote(string(child)) + " be in " + Quote(string(parent))
	})
}

// actionIn decides whether an action is in a literal or a set of literals.
func (c *checker) actionIn(action types.EntityUID, groups *Expr) (within, decided bool) {
	listed := []*Expr{groups}
	if _, isSet := groups.Node.(ast.NodeTypeSet); isSet {
		listed = groups.Args
	}
	for _, e := range listed {
		group, ok := c.known(e).(types.EntityUID)
		if !ok {
			return false, false
		}
		within = within || actionWithin(c.schema, action, group, map[types.EntityUID]bool{})
	}
	return within, true
}

func actionWithin(s *schema.Schema, action, group types.EntityUID, seen map[types.EntityUID]bool) bool {
	if action == group {
		return true
	}
	for parent := range s.Actions[action].Entity.Parents.All() {
		if !seen[parent] {
			seen[parent] = true
			if actionWithin(s, parent, group, seen) {
				return true
			}
		}
	}
	return false
}

// misusedIn reports that an operand of "in", or each member of it, is of type t and not an entity.
func (c *checker) misusedIn(e *Expr, index int, t resolved.IsType, inSet bool) {
	operand := e.Args[index]
	fault := Fault{Kind: WrongType, Expr: e, What: "`in` works only on entities, but " + c.quote(operand) + " is " + kind(t)}
	if index == 1 && inSet {
		fault.What = "`in` works only on entities, but each member of " + c.quote(operand) + " is " + kind(t)
	}
	for _, want := range []resolved.IsType{anyEntity, anySet} {
		if remedy, mend := conversion(operand, t, want); mend != nil {
			fault.Remedy, fault.Mend = remedy, mend
		}
	}
	_, plainIn := e.Node.(ast.NodeTypeIn)
	_, ofVariable := e.Args[0].Node.(ast.NodeTypeVariable)
	switch {
	case fault.Mend != nil:
	case plainIn && !ofVariable && !inSet && is(t, signatures["ip"].result):
		inRange := Format(ast.NodeTypeExtensionCall{Name: "isInRange", Args: nodes(e.Args)})
		fault.Remedy, fault.Mend = "write "+Quote(inRange), &diag.Edit{Span: e.Span, Text: inRange}
	case plainIn && !ofVariable && (index == 0 || inSet):
		contains := Format(binary("contains", e.Args[1].Node, e.Args[0].Node))
		fault.Remedy, fault.Mend = "write "+Quote(contains), &diag.Edit{Span: e.Span, Text: contains}
	default:
		fault.Remedy = "write an entity as `Type::\"id\"`"
	}
	c.report(fault)
}
