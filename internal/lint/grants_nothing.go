package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

var grantsNothing = Check{
	Name: "grants-nothing", Severity: diag.SeverityWarning, Needs: needsEntities, uses: []string{needsSchema},
	Summary: "A permit that no principal and resource meet today",
	run: func(p *pass) {
		for _, r := range p.written {
			terms, shapes := p.entityTerms(r), p.shapes(r)
			met := func(terms []*policy.Expr) bool {
				return slices.ContainsFunc(shapes, func(shape schema.Shape) bool { return mayBeMet(p, shape, terms) })
			}
			if len(shapes) == 0 || !p.surveyable(r) || met(terms) || p.Log != nil && p.replayed().used[r] {
				continue
			}
			last := 0
			for met(terms[:last+1]) {
				last++
			}
			if !isClosed(terms[last]) {
				p.flag(r, terms[last].Span, "none of today's principals and resources that get as far as %s meets it, so this permit grants nothing; "+
					"check the values against the data, or remove the rule", quote(terms[last]))
			}
		}
	},
}

// mayBeMet is true too where that cannot be told: the store lacks a whole type, or the search would take too long.
func mayBeMet(p *pass, shape schema.Shape, terms []*policy.Expr) bool {
	table, test := p.table(shape), p.compile(shape, terms)
	if test.Never() {
		return false
	}
	if len(table.everyone) == 0 || table.resources == 0 {
		return true
	}
	for resource := range table.columns(test) {
		if table.passing(test, resource) != nil || resource == 0 && !table.affords(test) {
			return true
		}
	}
	return false
}
