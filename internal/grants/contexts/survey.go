package contexts

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// A field is a place in the context that a rule reads. One on the way to another comes before it.
type field struct {
	path []types.String
	// declared has a nil Type where no schema knows the field.
	declared resolved.Attribute
	// hints holds the tests that read the field itself.
	hints []*hints
	// values holds nil for leaving the field out.
	values []types.Value
}

// hints are what a test, such as a comparison, sets against the context.
type hints struct {
	values    []types.Value
	patterns  []types.Pattern
	operators []string
	fields    []*field
}

type variables struct{ principal, resource, context bool }

func reads(n ast.IsNode) (v variables) {
	ast.Inspect(ast.NewNode(n), func(n ast.IsNode) bool {
		if variable, ok := n.(ast.NodeTypeVariable); ok {
			v.principal = v.principal || variable.Name == "principal"
			v.resource = v.resource || variable.Name == "resource"
			v.context = v.context || variable.Name == "context"
		}
		return true
	})
	return v
}

// survey finds the probes and fields of the rules that can apply to the action.
func (s *search) survey() {
	for version, v := range s.versions {
		env := eval.Env{Entities: v.Store, Action: s.action}
		for _, rule := range v.Rules {
			if scope := rule.Scope[policy.Action]; scope != nil {
				if applies, err := eval.Eval(scope.Node, env); err != nil || !types.True.Equal(applies) {
					continue
				}
			}
			for _, conjunct := range rule.Conjuncts() {
				s.addProbes(conjunct, probe{env: env, rule: s.rules, decisive: true})
				s.addTests(conjunct, version)
			}
			s.rules++
		}
	}
	for _, f := range s.fields {
		f.values = s.valuesOf(f)
	}
}

func (s *search) addProbes(n ast.IsNode, p probe) {
	switch v := reads(n); {
	case v == variables{context: true}:
		p.node = n
		s.eachPath(n, func(path []types.String) {
			for length := range len(path) + 1 {
				p.fields = append(p.fields, s.fieldAt(path[:length]))
			}
		})
		s.probes = append(s.probes, p)
	case v.context:
		p.decisive = false
		for _, operand := range policy.Operands(n) {
			s.addProbes(operand, p)
		}
	}
}

// pathOf returns the path in the context that n reads or tests for. It ends at the first declared value that
// is not a record, since the attributes of an entity are not the context's to choose.
func (s *search) pathOf(n ast.IsNode) ([]types.String, bool) {
	var step ast.StrOpNode
	switch n := n.(type) {
	case ast.NodeTypeVariable:
		return nil, n.Name == "context"
	case ast.NodeTypeAccess:
		step = n.StrOpNode
	case ast.NodeTypeHas:
		step = n.StrOpNode
	default:
		return nil, false
	}
	path, ok := s.pathOf(step.Arg)
	switch s.declared(path).Type.(type) {
	case nil, resolved.RecordType:
		return append(path, step.Value), ok
	default:
		return path, ok
	}
}

func (s *search) eachPath(n ast.IsNode, visit func([]types.String)) {
	ast.Inspect(ast.NewNode(n), func(n ast.IsNode) bool {
		path, ok := s.pathOf(n)
		if ok {
			visit(path)
		}
		return !ok
	})
}

func (s *search) declared(path []types.String) resolved.Attribute {
	for _, v := range s.versions {
		attribute := resolved.Attribute{Type: v.Schema.Context(s.action)}
		for _, name := range path {
			record, _ := attribute.Type.(resolved.RecordType)
			attribute = record[name]
		}
		if attribute.Type != nil {
			return attribute
		}
	}
	return resolved.Attribute{Optional: true}
}

func (s *search) fieldAt(path []types.String) int {
	i := slices.IndexFunc(s.fields, func(f *field) bool { return slices.Equal(f.path, path) })
	if i < 0 {
		i, s.fields = len(s.fields), append(s.fields, &field{path: slices.Clone(path), declared: s.declared(path)})
	}
	return i
}

// addTests takes an expression apart at its Boolean operators, and gathers the hints of each test.
func (s *search) addTests(n ast.IsNode, version int) {
	switch n.(type) {
	case ast.NodeTypeAnd, ast.NodeTypeOr, ast.NodeTypeNot, ast.NodeTypeIfThenElse:
		for _, operand := range policy.Operands(n) {
			s.addTests(operand, version)
		}
	default:
		if reads(n).context {
			h := &hints{}
			s.gather(h, n, version)
			for _, f := range h.fields {
				f.hints = append(f.hints, h)
			}
		}
	}
}

func (s *search) gather(h *hints, n ast.IsNode, version int) {
	if path, ok := s.pathOf(n); ok {
		h.fields = append(h.fields, s.fields[s.fieldAt(path)])
		if _, has := n.(ast.NodeTypeHas); has {
			h.operators = append(h.operators, "has")
		}
		return
	}
	if v := reads(n); !v.context && (!v.principal || !v.resource) {
		h.values = append(h.values, s.evaluate(n, v, version)...)
		return
	}
	if like, ok := n.(ast.NodeTypeLike); ok {
		h.patterns = append(h.patterns, like.Value)
	}
	h.operators = append(h.operators, policy.Operator(n))
	for _, operand := range policy.Operands(n) {
		s.gather(h, operand, version)
	}
}

type dataKey struct {
	expression string
	of         types.EntityType
	version    int
}

// evaluate returns the values of an expression that reads the principal, the resource or neither.
func (s *search) evaluate(n ast.IsNode, v variables, version int) []types.Value {
	entities := s.versions[version].Store
	over := func(uids []types.EntityUID) []types.Value {
		var values []types.Value
		for _, uid := range uids {
			env := eval.Env{Entities: entities, Principal: uid, Action: s.action, Resource: uid}
			if value, err := eval.Eval(n, env); err == nil {
				values = append(values, value)
			}
		}
		return distinct(values)
	}
	if v == (variables{}) {
		return over(make([]types.EntityUID, 1))
	}
	var values []types.Value
	for _, shape := range s.versions[version].Schema.Shapes() {
		if shape.Action != s.action {
			continue
		}
		key := dataKey{policy.Format(n), shape.Resource, version}
		if v.principal {
			key.of = shape.Principal
		}
		if _, known := s.data[key]; !known {
			s.data[key] = over(entities.OfType(key.of))
		}
		values = append(values, s.data[key]...)
	}
	return values
}
