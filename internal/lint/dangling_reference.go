package lint

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

var danglingReference = Check{
	Name: "dangling-reference", Severity: diag.SeverityWarning, Needs: needsEntities,
	Summary: "Entities that refer to others which do not exist",
	run: func(p *pass) {
		groups := findDangling(p)
		for _, key := range slices.SortedFunc(maps.Keys(groups), func(a, b referrer) int {
			return cmp.Or(cmp.Compare(a.owner, b.owner), cmp.Compare(a.through, b.through))
		}) {
			g := groups[key]
			p.flagData(key.owner, "%s of %s: %s to a missing entity{example}, so reading its attributes fails and `in` stops at it; export it, or remove the reference",
				key.through, quoteType(key.owner), english.Count(g.count, "reference")).
				naming(" (such as " + quoteValue(g.to) + " in " + quoteValue(g.from) + ")")
		}
	},
}

// A referrer is the parents, the tags or one attribute of the entities of a type.
type referrer struct {
	owner   types.EntityType
	through string
}

type dangling struct {
	count    int
	from, to types.EntityUID
}

func findDangling(p *pass) map[referrer]*dangling {
	groups := map[referrer]*dangling{}
	for entity := range p.stored() {
		check := func(to types.EntityUID, through func() string) {
			// A type with no entities at all is one whose ids are only compared.
			if _, found := p.store.Get(to); found || len(p.store.OfType(to.Type)) == 0 || schema.IsAction(to.Type) {
				return
			}
			key := referrer{entity.UID.Type, through()}
			if groups[key] == nil {
				groups[key] = &dangling{from: entity.UID, to: to}
			}
			g := groups[key]
			if g.count++; g.from == entity.UID && schema.CompareUIDs(to, g.to) < 0 {
				g.to = to
			}
		}
		for parent := range entity.Parents.All() {
			check(parent, func() string { return "the parents" })
		}
		for name, value := range entity.Attributes.All() {
			eachReference(value, func(to types.EntityUID) {
				check(to, func() string { return "the attribute " + policy.Quote(string(name)) })
			})
		}
		eachReference(entity.Tags, func(to types.EntityUID) { check(to, func() string { return "the tags" }) })
	}
	return groups
}
