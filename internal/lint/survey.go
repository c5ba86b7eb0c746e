package lint

import (
	"iter"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// surveyBudget bounds the work, in operations on a word, of trying one rule on one shape's entities.
const surveyBudget = 200_000_000

// numbered returns the universe of the store and the log.
func (p *pass) numbered() *grants.Universe {
	if p.universe == nil && p.Universe != nil {
		p.universe = p.Universe()
	} else if p.universe == nil {
		p.universe = grants.New(p.Schema, p.store, grants.Options{Logs: []*accesslog.Log{p.Log}})
	}
	return p.universe
}

// surveyable reports whether a rule is a permit worth trying on the entities: one that nothing else has faulted.
func (p *pass) surveyable(r *policy.Rule) bool {
	known := true
	inspectRule(r, func(e *policy.Expr) {
		if uid, ok := e.Entity(); ok && p.isUnknown(uid) {
			known = false
		}
	})
	return known && r.Permit() && !r.IsTemplate() && !p.moot(r) && p.ctx.Err() == nil
}

// moot reports whether the policies and the schema already show that a rule cannot work.
func (p *pass) moot(r *policy.Rule) bool {
	return p.broken(r) || p.analysis(r).Obstacle != nil || p.related().impossible[r] || p.related().override[r] != nil
}

// shapes returns the kinds of request that a rule may match. Without a declared schema they are all that the store's types can form.
func (p *pass) shapes(r *policy.Rule) []schema.Shape {
	if p.declared != nil {
		return p.analysis(r).Shapes
	}
	var shapes []schema.Shape
	for _, principal := range p.scopeTypes(r.Scope[policy.Principal]) {
		for _, resource := range p.scopeTypes(r.Scope[policy.Resource]) {
			shapes = append(shapes, schema.Shape{Principal: principal, Resource: resource})
		}
	}
	return shapes
}

func (p *pass) scopeTypes(constraint *policy.Expr) []types.EntityType {
	if constraint != nil {
		if t, ok := policy.NamedType(constraint.Node); ok {
			return []types.EntityType{t}
		}
	}
	return slices.DeleteFunc(slices.Clone(p.store.Types()), schema.IsAction)
}

// entityTerms returns the terms that the entities alone decide. Leaving the others out can only make a rule match more.
func (p *pass) entityTerms(r *policy.Rule) []*policy.Expr {
	return slices.DeleteFunc(r.Terms(), p.needsRequest)
}

func (p *pass) needsRequest(term *policy.Expr) bool {
	return reads(term, "context") || p.declared == nil && reads(term, "action")
}

func reads(e *policy.Expr, variable types.String) bool {
	if n, ok := e.Node.(ast.NodeTypeVariable); ok {
		return n.Name == variable
	}
	return slices.ContainsFunc(e.Args, func(arg *policy.Expr) bool { return reads(arg, variable) })
}

func (p *pass) compile(shape schema.Shape, terms []*policy.Expr) *grants.Test {
	nodes := make([]ast.IsNode, len(terms))
	for i, term := range terms {
		nodes[i] = term.Node
	}
	return p.numbered().Compile(shape, nodes...)
}

// A table is the principals and resources of one shape.
type table struct {
	everyone, row grants.Bits
	resources     int32
}

func (p *pass) table(shape schema.Shape) table {
	everyone := grants.AllBits(p.numbered().Entities(shape.Principal).Listed)
	return table{everyone, slices.Clone(everyone), int32(p.numbered().Entities(shape.Resource).Listed)}
}

// passing returns the principals that pass a test with a resource. The result is valid until the next call.
func (t table) passing(test *grants.Test, resource int32) grants.Bits {
	copy(t.row, t.everyone)
	if !test.Narrow(t.row, resource, 0) {
		return nil
	}
	return t.row
}

// columns yields every resource with which a test may be met. Most searches end at once, so it starts
// to leave out the others only after a while.
func (t table) columns(test *grants.Test) iter.Seq[int32] {
	const unfiltered = 64
	return func(yield func(int32) bool) {
		for resource := range min(t.resources, unfiltered) {
			if !yield(resource) {
				return
			}
		}
		if t.resources <= unfiltered {
			return
		}
		principals, resources := test.Reach()
		if !principals.Any() {
			return
		}
		for resource := range resources.All() {
			if resource >= t.resources || resource >= unfiltered && !yield(resource) {
				return
			}
		}
	}
}

func (t table) affords(test *grants.Test) bool { return test.Cost()*int(t.resources) <= surveyBudget }
