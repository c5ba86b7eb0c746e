package policy

import (
	"cmp"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// An Analysis is what type checking shows of a rule.
//
// cedar-go's validator cannot serve here: it gives no positions or types, needs a schema, and differs from
// Rust Cedar on guards in earlier clauses, on "action == A" and on enumerations.
type Analysis struct {
	// Faults are in the order of the text.
	Faults []Fault
	// Shapes lists the kinds of request that the rule can match, by the schema.
	Shapes []schema.Shape
	// Obstacle is the term that rules out the last kind of request, where the schema leaves none.
	Obstacle *Expr
	// Never holds the tests in clauses that the schema makes false wherever they are reached, each with the reason.
	Never map[*Expr]string
	// Reads holds the attributes of entities that the rule reads or tests.
	Reads map[Attribute]bool
}

// An Attribute is one of an entity type's attributes.
type Attribute struct {
	Type types.EntityType
	Name types.String
}

// A Fault is one thing wrong with one expression.
type Fault struct {
	Kind FaultKind
	Expr *Expr
	// What is wrong, and the Remedy for it, are each a clause without a full stop.
	What, Remedy string
	// Mend is a likely correction, if there is one.
	Mend *diag.Edit
	// Guard is the test that an unguarded read lacks.
	Guard string
}

// A FaultKind says what follows from a fault. Given a schema, every kind fails strict validation.
type FaultKind int

// The kinds of fault, gravest first.
const (
	// WrongType makes evaluation fail whenever it gets there.
	WrongType FaultKind = iota
	// Undeclared is a type, an action or a member of an enumeration that the schema lacks.
	Undeclared
	// MissingAttribute is a read of an attribute or tag that the schema lacks, which makes evaluation fail.
	MissingAttribute
	// UnguardedAttribute is a read of an attribute that is optional, or not known to be there for want of a schema.
	UnguardedAttribute
	// UnguardedTag is a getTag without its hasTag.
	UnguardedTag
	// ComputedArgument is a constructor such as ip() on a string that is not a literal, and so may be malformed.
	ComputedArgument
	// Mismatch is a comparison of values that are never equal, because their types differ.
	Mismatch
	// NotStrict evaluates as it should, but strict validation rejects it.
	NotStrict
)

// Validate checks the rule in strict mode, with the verdict of Rust Cedar. The error is its first fault.
func (r *Rule) Validate(s *schema.Schema) error {
	faults := r.Analyse(s).Faults
	if len(faults) == 0 {
		return nil
	}
	return Problem{File: r.File, Span: faults[0].Expr.Span, What: faults[0].What, Remedy: faults[0].Remedy}.asError()
}

// Analyse checks the rule's types for each kind of request in a schema. With a nil schema it finds what
// is wrong whatever the schema may be.
func (r *Rule) Analyse(s *schema.Schema) *Analysis {
	c := &checker{
		Analysis: &Analysis{Never: map[*Expr]string{}, Reads: map[Attribute]bool{}},
		rule:     r, schema: s, guards: map[string]guardCount{}, reported: map[*Expr]int{}, possible: map[*Expr]bool{}, keys: map[*Expr]string{},
	}
	terms := r.Terms()
	if s == nil {
		c.conjunction(terms)
	} else {
		for _, term := range terms {
			term.Walk(c.declared)
		}
		c.eachShape(terms)
	}
	slices.SortStableFunc(c.Faults, func(a, b Fault) int { return cmp.Compare(a.Expr.Span.Start, b.Expr.Span.Start) })
	return c.Analysis
}

func (c *checker) eachShape(terms []*Expr) {
	// The action goes first, since it rules out most shapes, and they come sorted by it.
	action := c.rule.Scope[Action]
	terms = slices.DeleteFunc(terms, func(term *Expr) bool { return term == action })
	furthest, applies := -1, true
	for i, shape := range c.schema.Shapes() {
		newAction := i == 0 || shape.Action != c.shape.Action
		if c.shape = shape; newAction && action != nil {
			applies = c.check(action).typ != never
		}
		if !applies {
			continue
		}
		if _, stop := c.conjunction(terms); stop < 0 {
			c.Shapes = append(c.Shapes, shape)
		} else {
			furthest = max(furthest, stop)
		}
	}
	switch {
	case len(c.Shapes) > 0:
	case furthest >= 0:
		c.Obstacle = terms[furthest]
	default:
		c.Obstacle = action
	}
}

// declared reports the names in e that the schema lacks. Unlike other faults, they count in code that is never reached.
func (c *checker) declared(e *Expr) bool {
	switch n := e.Node.(type) {
	case ast.NodeTypeIs:
		c.declaredType(e, n.EntityType)
	case ast.NodeTypeIsIn:
		c.declaredType(e, n.EntityType)
	}
	uid, ok := e.Entity()
	if !ok || IsSlot(uid) {
		return true
	}
	enum, isEnum := c.schema.Enums[uid.Type]
	_, isAction := c.schema.Actions[uid]
	switch {
	case isAction:
	case schema.IsAction(uid.Type):
		var actions []types.EntityUID
		for action := range c.schema.Actions {
			actions = append(actions, action)
		}
		c.undeclaredEntity(e, "the schema has no action ", actions)
	case !isEnum:
		c.declaredType(e, uid.Type)
	case !slices.Contains(enum.Values, uid):
		c.undeclaredEntity(e, "the schema's enumeration has no ", slices.Clone(enum.Values))
	}
	return true
}

func (c *checker) undeclaredEntity(e *Expr, what string, known []types.EntityUID) {
	uid, _ := e.Entity()
	slices.SortFunc(known, schema.CompareUIDs)
	fault := Fault{Kind: Undeclared, Expr: e, What: what + Quote(FormatValue(uid)), Remedy: "declare it, or correct the name"}
	if meant, ok := NearestEntity(uid, known); ok {
		fault.Remedy, fault.Mend = didYouMean(FormatValue(meant)), &diag.Edit{Span: e.Span, Text: FormatValue(meant)}
	}
	c.report(fault)
}

func (c *checker) declaredType(e *Expr, t types.EntityType) {
	_, isEntity := c.schema.Entities[t]
	if _, isEnum := c.schema.Enums[t]; isEntity || isEnum {
		return
	}
	var known []string
	for name := range c.schema.Entities {
		known = append(known, string(name))
	}
	for name := range c.schema.Enums {
		known = append(known, string(name))
	}
	for action := range c.schema.Actions {
		if action.Type == t {
			return
		}
		known = append(known, string(action.Type))
	}
	slices.Sort(known)
	fault := Fault{Kind: Undeclared, Expr: e, What: "the schema has no entity type " + Quote(string(t)), Remedy: "declare it, or correct the name"}
	if meant, ok := nearestType(t, known); ok {
		fault.Remedy, fault.Mend = didYouMean(meant), &diag.Edit{Span: c.rule.File.TypeSpan(e), Text: meant}
	}
	c.report(fault)
}
