package lint

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// fewestPrincipals keeps a handful of test users from proving anything.
const fewestPrincipals = 5

var openToAll = Check{
	Name: "open-to-all", Severity: diag.SeverityWarning, Needs: needsEntities, uses: []string{needsSchema},
	Summary: "A permit whose tests of the principal every principal passes",
	run: func(p *pass) {
		for _, r := range p.written {
			terms := p.entityTerms(r)
			restrictions := slices.DeleteFunc(r.Terms(), func(term *policy.Expr) bool { return !restrictsPrincipal(term) })
			if len(restrictions) == 0 || slices.ContainsFunc(restrictions, p.needsRequest) || !p.surveyable(r) {
				continue
			}
			if shape, ok := openShape(p, r, terms); ok {
				last := restrictions[len(restrictions)-1]
				p.flag(r, last.Span, "all %s entities of type %s meet %s today, so it keeps nobody out; check that it tests what you mean, and who has it",
					english.Number(len(p.store.OfType(shape.Principal))), quoteType(shape.Principal), quote(last))
			}
		}
	},
}

// restrictsPrincipal leaves out a test of the type, which is meant to admit a whole type.
func restrictsPrincipal(term *policy.Expr) bool {
	_, isType := term.Node.(ast.NodeTypeIs)
	return !isType && reads(term, "principal")
}

// openShape returns one of the rule's shapes, if in each of them every principal passes with every resource that the rule is for.
func openShape(p *pass, r *policy.Rule, terms []*policy.Expr) (open schema.Shape, found bool) {
	others := slices.DeleteFunc(slices.Clone(terms), restrictsPrincipal)
	for _, shape := range p.shapes(r) {
		table, whole, rest := p.table(shape), p.compile(shape, terms), p.compile(shape, others)
		if whole.Never() {
			continue
		}
		if !table.affords(whole) {
			return open, false
		}
		principals, admitted, refused := table.everyone.Count(), false, false
		for resource := range table.columns(rest) {
			if table.passing(rest, resource) == nil {
				continue
			}
			passing := table.passing(whole, resource).Count()
			admitted, refused = admitted || passing > 0, refused || passing < principals
			// Without a schema, the shapes include types that are never principals.
			if refused && (admitted || p.declared != nil) {
				return open, false
			}
		}
		if admitted && !found && principals >= fewestPrincipals {
			open, found = shape, true
		}
	}
	return open, found
}
