// Package fact proves simple things about conditions without a solver: that one implies another, and that
// two contradict each other. It is sound and not complete, so what it proves can be reported as certain.
package fact

import (
	"maps"
	"math"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// A Fact says that an expression, its subject, evaluates without an error to a value of some sort.
type Fact struct {
	// Expr is where the fact is stated. It is nil for one that follows from the schema.
	Expr    *policy.Expr
	subject string
	kind    kind
	negated bool
	// values holds literals by their text.
	values map[string]types.Value
	typ    types.EntityType
	// least and most are both within the range.
	least, most int64
	// alternatives are the operands of ||, each a conjunction.
	alternatives [][]Fact
	// total says that the test never fails with an error.
	total bool
}

type kind int

const (
	oneOf kind = iota
	within
	ofType
	between
	either
)

// OneOf states that a variable is one of some entities.
func OneOf(variable string, uids []types.EntityUID) Fact {
	f := Fact{subject: variable, values: map[string]types.Value{}}
	for _, uid := range uids {
		f.values[policy.FormatValue(uid)] = uid
	}
	return f
}

// OfType states the type of a variable.
func OfType(variable string, t types.EntityType) Fact {
	return Fact{subject: variable, kind: ofType, typ: t}
}

// OfRule returns facts that all hold exactly when a rule matches.
func OfRule(r *policy.Rule) []Fact {
	var facts []Fact
	for _, term := range r.Terms() {
		facts = append(facts, Of(term, true)...)
	}
	return facts
}

// Of returns facts that all hold exactly when e evaluates to outcome.
func Of(e *policy.Expr, outcome bool) []Fact {
	switch n := e.Node.(type) {
	case ast.NodeTypeNot:
		return Of(e.Args[0], !outcome)
	case ast.NodeTypeAnd:
		return chain(e, policy.Split[ast.NodeTypeAnd](e), outcome, outcome)
	case ast.NodeTypeOr:
		return chain(e, policy.Split[ast.NodeTypeOr](e), outcome, !outcome)
	case ast.NodeTypeIsIn:
		if in, ok := literals(e.Args[0], within, e.Args[1]); ok && outcome {
			in.Expr = e
			return []Fact{{Expr: e, subject: in.subject, kind: ofType, typ: n.EntityType, total: in.total}, in}
		}
	case ast.NodeValue:
		if n.Value.Equal(types.Boolean(outcome)) {
			return nil
		}
	}
	f, ok := test(e)
	if !ok {
		f = opaque(e, outcome)
	} else if !outcome {
		f = f.negation()
	}
	f.Expr = e
	return []Fact{f}
}

// chain handles && and ||, of whose operands all or some must evaluate to outcome.
func chain(e *policy.Expr, operands []*policy.Expr, outcome, all bool) []Fact {
	if all {
		var facts []Fact
		for _, operand := range operands {
			facts = append(facts, Of(operand, outcome)...)
		}
		return facts
	}
	f := Fact{Expr: e, kind: either, subject: policy.Format(e.Node), negated: !outcome}
	for _, operand := range operands {
		f.alternatives = append(f.alternatives, Of(operand, outcome))
	}
	return []Fact{f.merged()}
}

// merged turns "x == a || x == b" into one fact.
func (f Fact) merged() Fact {
	var union Fact
	for i, alternative := range f.alternatives {
		if len(alternative) != 1 || alternative[0].negated || alternative[0].kind > within {
			return f
		}
		if i == 0 {
			union = alternative[0]
			union.Expr, union.values = f.Expr, map[string]types.Value{}
		}
		if alternative[0].subject != union.subject || alternative[0].kind != union.kind {
			return f
		}
		maps.Copy(union.values, alternative[0].values)
	}
	return union
}

// test understands the comparison of an expression with literals.
func test(e *policy.Expr) (Fact, bool) {
	switch n := e.Node.(type) {
	case ast.NodeTypeEquals, ast.NodeTypeNotEquals:
		subject, literal := e.Args[0], e.Args[1]
		if isLiteral(subject) {
			subject, literal = literal, subject
		}
		f, ok := literals(subject, oneOf, literal)
		f.negated = policy.Operator(n) == "!="
		return f, ok && isLiteral(literal)
	case ast.NodeTypeContains:
		f, ok := literals(e.Args[1], oneOf, e.Args[0])
		return f, ok && !isLiteral(e.Args[0])
	case ast.NodeTypeIn:
		return literals(e.Args[0], within, e.Args[1])
	case ast.NodeTypeIs:
		return Fact{subject: policy.Format(n.Left), kind: ofType, typ: n.EntityType, total: isEntityVariable(n.Left)}, true
	case ast.NodeTypeLessThan, ast.NodeTypeLessThanOrEqual, ast.NodeTypeGreaterThan, ast.NodeTypeGreaterThanOrEqual:
		return bound(e)
	default:
		return Fact{}, false
	}
}

func isLiteral(e *policy.Expr) bool {
	_, ok := e.Node.(ast.NodeValue)
	return ok
}

func isEntityVariable(n ast.IsNode) bool {
	variable, ok := n.(ast.NodeTypeVariable)
	return ok && variable.Name != "context"
}

// literals relates a subject to a literal or to a set of them.
func literals(subject *policy.Expr, k kind, list *policy.Expr) (Fact, bool) {
	members := []*policy.Expr{list}
	if _, isSet := list.Node.(ast.NodeTypeSet); isSet {
		members = list.Args
	}
	values := make(map[string]types.Value, len(members))
	for _, member := range members {
		literal, ok := member.Node.(ast.NodeValue)
		if _, isEntity := literal.Value.(types.EntityUID); !ok || k == within && !isEntity {
			return Fact{}, false
		}
		values[policy.Format(literal)] = literal.Value
	}
	return Fact{subject: policy.Format(subject.Node), kind: k, values: values, total: isEntityVariable(subject.Node)}, len(values) > 0
}

func bound(e *policy.Expr) (Fact, bool) {
	operator := policy.Operator(e.Node)
	subject, upper := e.Args[0], operator[0] == '<'
	limit, ok := policy.Literal[types.Long](e.Args[1].Node)
	if !ok {
		subject, upper = e.Args[1], !upper
		limit, ok = policy.Literal[types.Long](e.Args[0].Node)
	}
	// Limits at the very ends are left alone, so that no step past one overflows.
	if !ok || limit <= math.MinInt64+1 || limit >= math.MaxInt64-1 {
		return Fact{}, false
	}
	exclusive := int64(2 - len(operator))
	f := Fact{subject: policy.Format(subject.Node), kind: between, least: math.MinInt64, most: math.MaxInt64}
	if upper {
		f.most = int64(limit) - exclusive
	} else {
		f.least = int64(limit) + exclusive
	}
	return f, true
}

// opaque states the outcome of a test that is known by its text alone.
func opaque(e *policy.Expr, outcome bool) Fact {
	f := Fact{subject: policy.Format(e.Node)}
	switch n := e.Node.(type) {
	case ast.NodeTypeEquals, ast.NodeTypeNotEquals:
		left, right := policy.Format(e.Args[0].Node), policy.Format(e.Args[1].Node)
		f.subject = "(" + min(left, right) + ") == (" + max(left, right) + ")"
		outcome = outcome == (policy.Operator(n) == "==")
	case ast.NodeTypeHas:
		_, f.total = n.Arg.(ast.NodeTypeVariable)
	}
	value := types.Boolean(outcome)
	f.values = map[string]types.Value{value.String(): value}
	return f
}

// negation is the fact that the same test is false. It is not defined for alternatives.
func (f Fact) negation() Fact {
	switch {
	case f.kind != between:
		f.negated = !f.negated
	case f.least == math.MinInt64:
		f.least, f.most = f.most+1, math.MaxInt64
	default:
		f.least, f.most = math.MinInt64, f.least-1
	}
	return f
}
