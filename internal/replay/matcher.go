package replay

import (
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// A Matcher is Permits for requests in the log's order. It asks cedar-go once for those that differ only in
// resources which agree in all that the permit reads of them. It is for one goroutine.
type Matcher struct {
	replayer *Replayer
	// columns holds, by rule, a number for each entity's type and for each field that the rule reads. It
	// holds nil for a rule that may tell any two resources apart.
	columns map[*policy.Rule][][]int32
	// answers are for one principal and action.
	principal, action int32
	answers           map[question]bool
}

const mostColumns = 7

type question struct {
	rule     *policy.Rule
	context  int32
	resource [mostColumns]int32
}

// NewMatcher returns a Matcher.
func (r *Replayer) NewMatcher() *Matcher {
	return &Matcher{replayer: r, columns: map[*policy.Rule][][]int32{}, answers: map[question]bool{}}
}

// Permits reports whether one permit matches a request.
func (m *Matcher) Permits(rule *policy.Rule, request accesslog.Request) bool {
	columns, known := m.columns[rule]
	if !known {
		columns = m.replayer.columnsFor(rule)
		m.columns[rule] = columns
	}
	if columns == nil || request.Entities != accesslog.None {
		return m.replayer.Permits(rule, request)
	}
	if request.Principal != m.principal || request.Action != m.action {
		m.principal, m.action = request.Principal, request.Action
		clear(m.answers)
	}
	q := question{rule: rule, context: request.Context}
	for i, column := range columns {
		q.resource[i] = column[request.Resource]
	}
	answer, known := m.answers[q]
	if !known {
		answer = m.replayer.Permits(rule, request)
		m.answers[q] = answer
	}
	return answer
}

// A field is one thing that a rule can read of a resource without learning which it is.
type field struct {
	kind fieldKind
	name types.String
}

type fieldKind int

const (
	typeField fieldKind = iota
	attributeField
	tagField
)

func (r *Replayer) columnsFor(rule *policy.Rule) (columns [][]int32) {
	fields, complete := resourceFields(rule.AST)
	if !complete || len(fields) > mostColumns {
		return nil
	}
	for _, f := range fields {
		r.mu.Lock()
		if r.columns[f] == nil {
			r.columns[f] = sync.OnceValue(func() []int32 { return r.number(f) })
		}
		column := r.columns[f]
		r.mu.Unlock()
		columns = append(columns, column())
	}
	return columns
}

// resourceFields returns what a rule reads of the resource, and whether it uses the resource for nothing else.
func resourceFields(rule *ast.Policy) (fields []field, complete bool) {
	switch rule.Resource.(type) {
	case ast.ScopeTypeAll, ast.ScopeTypeIs:
	default:
		return nil, false
	}
	fields, complete = []field{{kind: typeField}}, true
	var visit func(ast.IsNode)
	visit = func(n ast.IsNode) {
		operands := policy.Operands(n)
		if f, ok := fieldOf(n); ok && isResource(operands[0]) {
			if !slices.Contains(fields, f) {
				fields = append(fields, f)
			}
			return
		}
		complete = complete && !isResource(n)
		for _, operand := range operands {
			visit(operand)
		}
	}
	for _, clause := range rule.Conditions {
		visit(clause.Body)
	}
	return fields, complete
}

func isResource(n ast.IsNode) bool {
	v, ok := n.(ast.NodeTypeVariable)
	return ok && v.Name == "resource"
}

// fieldOf returns the field that an operator reads of its first operand, if that is all it does.
func fieldOf(n ast.IsNode) (field, bool) {
	tag := func(key ast.IsNode) (field, bool) {
		literal, _ := key.(ast.NodeValue)
		name, ok := literal.Value.(types.String)
		return field{tagField, name}, ok
	}
	switch n := n.(type) {
	case ast.NodeTypeIs:
		return field{kind: typeField}, true
	case ast.NodeTypeAccess:
		return field{attributeField, n.Value}, true
	case ast.NodeTypeHas:
		return field{attributeField, n.Value}, true
	case ast.NodeTypeHasTag:
		return tag(n.Right)
	case ast.NodeTypeGetTag:
		return tag(n.Right)
	default:
		return field{}, false
	}
}

// number gives two of the log's entities the same number only if they have the same value for a field, or none.
func (r *Replayer) number(f field) []int32 {
	numbers, firsts := make([]int32, len(r.log.UIDs)), map[types.Value]int32{}
	for i, uid := range r.log.UIDs {
		if f.kind == typeField {
			if numbers[i] = int32(i); i > 0 && uid.Type == r.log.UIDs[i-1].Type {
				numbers[i] = numbers[i-1]
			}
			continue
		}
		entity, _ := r.store.Get(uid)
		if f.kind == tagField {
			entity.Attributes = entity.Tags
		}
		value, _ := entity.Attributes.Get(f.name)
		switch value.(type) {
		case types.Set, types.Record:
			numbers[i] = int32(i)
		default:
			first, known := firsts[value]
			if !known {
				first = int32(i)
				firsts[value] = first
			}
			numbers[i] = first
		}
	}
	return numbers
}
