package compare

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// A pairing says which rule of the new version each rule of the base became.
type pairing struct {
	// changes is in the order of the new version, with the removed rules last.
	changes []RuleChange
	// later maps each rule of either version to its new version, if it has one.
	later map[*policy.Rule]*policy.Rule
	// changed holds the rules of both versions that are in changes, and earlier maps an edited rule to its base.
	changed map[*policy.Rule]bool
	earlier map[*policy.Rule]*policy.Rule
}

func pair(base, head *policy.Set) *pairing {
	p := &pairing{later: map[*policy.Rule]*policy.Rule{}, changed: map[*policy.Rule]bool{}, earlier: map[*policy.Rule]*policy.Rule{}}
	before, after := slices.Clone(base.Rules), slices.Clone(head.Rules)
	for _, r := range after {
		p.later[r] = r
	}
	identity := func(r *policy.Rule) string { return r.Identity }
	before, after = p.match(before, after, func(r *policy.Rule) string { return identity(r) + "\n" + grants.Meaning(r) })
	before, after = p.match(before, after, grants.Meaning)
	for _, r := range slices.Concat(before, after) {
		p.changed[r] = true
	}
	changed := slices.Clone(after)
	// A rule without an @id is known by its scope, and failing that by its action and file.
	for _, key := range []func(*policy.Rule) string{
		identity,
		func(r *policy.Rule) string { return likeness(r, policy.Principal, policy.Action, policy.Resource) },
		func(r *policy.Rule) string { return likeness(r, policy.Action) + r.File.Path },
	} {
		before, after = p.match(before, after, key)
	}
	for _, r := range changed {
		p.changes = append(p.changes, RuleChange{Before: p.earlier[r], After: r})
	}
	for _, r := range before {
		p.changes = append(p.changes, RuleChange{Before: r})
	}
	return p
}

// match pairs rules with equal keys, in order, and returns those that are left.
func (p *pairing) match(before, after []*policy.Rule, key func(*policy.Rule) string) (left, right []*policy.Rule) {
	waiting := map[string][]*policy.Rule{}
	for _, r := range before {
		k := key(r)
		waiting[k] = append(waiting[k], r)
	}
	after = slices.DeleteFunc(after, func(r *policy.Rule) bool {
		k := key(r)
		if len(waiting[k]) > 0 {
			p.later[waiting[k][0]], p.earlier[r], waiting[k] = r, waiting[k][0], waiting[k][1:]
		}
		return p.earlier[r] != nil
	})
	return slices.DeleteFunc(before, func(r *policy.Rule) bool { return p.later[r] != nil }), after
}

// likeness is equal for rules with one effect and with some parts of the scope in common. A rule with a name
// of its own is like no other.
func likeness(r *policy.Rule, parts ...int) string {
	if _, named := r.Annotation("id"); named || r.Template != nil {
		return r.Identity
	}
	key := "forbid"
	if r.Permit() {
		key = "permit"
	}
	for _, part := range parts {
		if key += "\n"; r.Scope[part] != nil {
			key += policy.Format(r.Scope[part].Node)
		}
	}
	return key
}

func (p *pairing) cause(r *policy.Rule) Cause {
	if later := p.later[r]; later != nil {
		return Cause{Rule: later}
	}
	return Cause{Rule: r, Removed: true}
}
