package lint

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

var unknownEntity = Check{
	Name: "unknown-entity", Severity: diag.SeverityWarning, Needs: needsEntities,
	Summary: "A rule or link that names an entity which does not exist",
	run: func(p *pass) {
		seen := p.seenTypes()
		p.inspect(func(r *policy.Rule, e *policy.Expr) {
			uid, ok := e.Entity()
			if !ok || !p.isUnknown(uid) || p.isFaulty(r, e) || strings.Contains(string(uid.ID), "*") {
				return
			}
			switch {
			case slices.Contains(seen, uid.Type):
				suggestEntity(p, p.flag(r, e.Span, unknownMessage, quote(e)), uid)
			case !slices.ContainsFunc(seen, func(t types.EntityType) bool { return policy.BaseName(t) == policy.BaseName(uid.Type) }):
				p.flag(r, e.Span, "the entities include no %s at all, so nothing is known to match %s; correct the type, or export those entities too",
					quoteType(uid.Type), quote(e)).lower(diag.SeverityNote)
			}
		})
		for _, r := range p.set.Rules {
			for _, uid := range linkedEntities(r) {
				if p.isUnknown(uid) {
					suggestEntity(p, p.flagRule(r, unknownMessage, quoteValue(uid)), uid)
				}
			}
		}
	},
}

const unknownMessage = "there is no entity %s, so nothing matches it until someone takes that id; correct or remove it"

func (p *pass) isUnknown(uid types.EntityUID) bool {
	return !policy.IsSlot(uid) && !schema.IsAction(uid.Type) && !p.exists(uid)
}

func suggestEntity(p *pass, f *finding, uid types.EntityUID) {
	// Among many ids one is always near by chance, and the search would be slow.
	const mostToSearch, mostToSuggest = 1000, 100
	if known := p.store.OfType(uid.Type); len(known) <= mostToSearch && len(p.pending) <= mostToSuggest {
		if meant, ok := policy.NearestEntity(uid, known); ok {
			f.Message += examplePlace
			f.naming(" (did you mean " + quoteValue(meant) + "?)")
		}
	}
}

// linkedEntities returns what a link puts in its template's slots.
func linkedEntities(r *policy.Rule) []types.EntityUID {
	var uids []types.EntityUID
	for variable, constraint := range r.Scope {
		if r.Template != nil && constraint != r.Template.Scope[variable] {
			uid, _ := constraint.Args[1].Entity()
			uids = append(uids, uid)
		}
	}
	return uids
}
