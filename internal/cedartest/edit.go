package cedartest

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// Reformatted returns the world with its rules in another order and layout, under other comments.
func (w *World) Reformatted(seed uint64) *World {
	d, m := newDice(seed, 2), w.model
	m.rules = some(d, m.rules, len(m.rules))
	return w.successor(d, m)
}

// Edited returns the world as a pull request might leave it, after a few edits to its rules, links, entities
// and schema. The log stays as it was.
func (w *World) Edited(seed uint64) *World {
	d, m := newDice(seed, 3), w.model
	m.rules, m.entities, m.actions = slices.Clone(m.rules), slices.Clone(m.entities), slices.Clone(m.actions)
	for range d.between(1, 3) {
		pick(d, m.editRule, m.editRule, m.editRule, m.editRules, m.editRules, m.editEntities, m.editSchema)(d)
	}
	return w.successor(d, m)
}

func (w *World) successor(d dice, m model) *World {
	next := m.world(d)
	next.Log, next.Logged = w.Log, w.Logged
	return next
}

func (m *model) editRule(d dice) {
	r := &m.rules[d.IntN(len(m.rules))]
	switch {
	case r.links != nil:
		r.links = some(d, m.ofTypes(m.qualified("Group")), d.between(1, 3))
	case len(r.clauses) > 0 && d.oneIn(2):
		r.clauses = r.clauses[1:]
	default:
		r.clauses = append(slices.Clone(r.clauses), clause{"when", m.newGrammar(d, r.scope).test()})
	}
}

func (m *model) editRules(d dice) {
	i := d.IntN(len(m.rules))
	if len(m.rules) > 1 && d.oneIn(2) {
		m.rules = slices.Delete(m.rules, i, i+1)
	} else {
		m.rules = slices.Insert(m.rules, i, m.newRule(d, d.oneIn(3)))
	}
}

// editEntities adds an entity, gives one new attributes and parents, or removes a principal or resource.
func (m *model) editEntities(d dice) {
	t := pick(d, m.types...)
	number := d.IntN(t.count + 1)
	entity := m.newEntity(d, t, number)
	m.entities = slices.DeleteFunc(m.entities, func(e types.Entity) bool { return e.UID == entity.UID })
	if t.count < 6 || !d.oneIn(3) {
		m.entities = append(m.entities, entity)
	}
}

// editSchema adds an action, which the rules for all actions then cover.
func (m *model) editSchema(dice) {
	added := m.actions[len(m.actions)-1]
	added.uid.ID += " again"
	m.actions = append(m.actions, added)
}
