package lint

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// absentFor returns a principal or resource that makes an unguarded read fail, though others of its type do not.
// For want of a schema, that shows the attribute to be optional. A type that lacks it throughout shows nothing:
// its entities may never be in such a request.
func (p *pass) absentFor(r *policy.Rule, read *policy.Expr) (types.EntityUID, bool) {
	variable, ofPrincipal := rootOf(read), reads(read, "principal")
	if p.declared != nil || p.Store == nil || r.IsTemplate() || variable != "principal" && variable != "resource" || p.needsRequest(read) {
		return types.EntityUID{}, false
	}
	guard := policy.GuardFor(read.Node)
	failing, ok := p.failingTerms(r, read)
	if !ok || ofPrincipal && reads(read, "resource") {
		return types.EntityUID{}, false
	}
	for _, shape := range p.shapes(r) {
		owner := shape.Resource
		if ofPrincipal {
			owner = shape.Principal
		}
		if !p.varies(guard, owner) {
			continue
		}
		if principal, resource, found := p.firstMeeting(shape, failing); found && ofPrincipal {
			return principal, true
		} else if found {
			return resource, true
		}
	}
	return types.EntityUID{}, false
}

// failingTerms returns a condition under which the rule gets to a read, and finds nothing there.
func (p *pass) failingTerms(r *policy.Rule, read *policy.Expr) (nodes []ast.IsNode, ok bool) {
	for _, term := range r.Terms() {
		if !encloses(term, read) {
			if !p.needsRequest(term) {
				nodes = append(nodes, term.Node)
			}
			continue
		}
		for e := term; e != read; {
			i := slices.IndexFunc(e.Args, func(arg *policy.Expr) bool { return encloses(arg, read) })
			if i < 0 {
				return nil, false
			}
			// The first operand of a logical operator decides whether the others are evaluated.
			switch operator, first := policy.Operator(e.Node), e.Args[0]; {
			case i == 0 || p.needsRequest(first):
			case operator == "&&", operator == "if" && i == 1:
				nodes = append(nodes, first.Node)
			case operator == "||", operator == "if":
				nodes = append(nodes, not(first.Node))
			}
			e = e.Args[i]
		}
		return append(nodes, not(policy.GuardFor(read.Node))), true
	}
	return nil, false
}

type guardOfType struct {
	guard string
	owner types.EntityType
}

// varies reports whether a guard on one variable holds for some entities of a type and not for others.
func (p *pass) varies(guard ast.IsNode, owner types.EntityType) bool {
	key := guardOfType{policy.Format(guard), owner}
	if _, known := p.varying[key]; !known {
		var present, absent bool
		for _, uid := range p.store.OfType(owner) {
			value, _ := eval.Eval(guard, eval.Env{Entities: p.store, Principal: uid, Resource: uid})
			present, absent = present || value == types.True, absent || value == types.False
		}
		p.varying[key] = present && absent
	}
	return p.varying[key]
}

// firstMeeting returns a principal and a resource that meet all of some conditions, unless the search would take too long.
func (p *pass) firstMeeting(shape schema.Shape, conditions []ast.IsNode) (principal, resource types.EntityUID, found bool) {
	table, test := p.table(shape), p.numbered().Compile(shape, conditions...)
	if test.Never() || !table.affords(test) {
		return principal, resource, false
	}
	for column := range table.columns(test) {
		for row := range table.passing(test, column).All() {
			return p.numbered().Entities(shape.Principal).UID(row), p.numbered().Entities(shape.Resource).UID(column), true
		}
	}
	return principal, resource, false
}

// rootOf returns the variable that a chain of attributes and tags starts from, or "".
func rootOf(e *policy.Expr) types.String {
	for policy.GuardFor(e.Node) != nil {
		e = e.Args[0]
	}
	variable, _ := e.Node.(ast.NodeTypeVariable)
	return variable.Name
}

func not(n ast.IsNode) ast.IsNode { return ast.NodeTypeNot{UnaryNode: ast.UnaryNode{Arg: n}} }

// ofAbsence restates a fault as one that an entity shows.
func ofAbsence(fault policy.Fault, read *policy.Expr) policy.Fault {
	fault.What = quote(read) + " is missing for some of today's entities" + examplePlace + " and is read without a guard"
	return fault
}

func suchAs(uid types.EntityUID) string { return " (such as " + quoteValue(uid) + ")" }
