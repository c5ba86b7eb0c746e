package lint

import (
	"maps"
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var invalidEntity = Check{
	Name: "invalid-entity", Severity: diag.SeverityError, Needs: needsEntities, alsoNeeds: needsSchema,
	Summary: "Entities that break the schema",
	run: func(p *pass) {
		declared := spellings{}
		for _, t := range slices.Sorted(maps.Keys(p.declarations.types)) {
			declared.add(t)
		}
		for _, v := range p.Store.Violations(p.declared) {
			subject, remedy := "an entity", "correct the data or the schema"
			if v.Count > 1 {
				subject = "each of " + english.Number(v.Count) + " entities"
			}
			if others := declared.of(v.Type); len(others) > 0 && !slices.Contains(others, v.Type) {
				remedy = "did you mean " + quoteType(others[0]) + "?"
			}
			p.flagData(v.Type, "%s of type %s{example} %s, so rules that pass validation can still fail or miss on it; %s",
				subject, quoteType(v.Type), policy.EscapeHidden(v.Problem), remedy).naming(" (such as " + quoteValue(v.Example) + ")")
		}
	},
}
