package cedartest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// A model is a world before it is rendered.
type model struct {
	namespace string
	types     []entityType
	actions   []action
	entities  []types.Entity
	rules     []rule
}

type entityType struct {
	name       types.EntityType
	parents    []types.EntityType
	attributes []attribute
	tags       *valueType
	count      int
}

// An action without principals is a group.
type action struct {
	uid                   types.EntityUID
	groups                []types.EntityUID
	principals, resources []types.EntityType
	context               []attribute
	contexts              []types.Record
}

// An attribute's name decides its type throughout a world, so a `has` test is guard enough on any type.
type attribute struct {
	name string
	valueType
	optional bool
}

type kind int

const (
	kindBool kind = iota
	kindLong
	kindString
	kindDecimal
	kindAddress
	kindDatetime
	kindDuration
	kindEntity
	kindRecord
)

var kindNames = [...]string{"Bool", "Long", "String", "decimal", "ipaddr", "datetime", "duration"}

// A valueType is a kind, or a set of it.
type valueType struct {
	kind   kind
	set    bool
	entity types.EntityType
	fields []attribute
}

func (t valueType) element() valueType {
	t.set = false
	return t
}

func (m model) qualified(name string) types.EntityType {
	if m.namespace == "" {
		return types.EntityType(name)
	}
	return types.EntityType(m.namespace + "::" + name)
}

func (m model) typeNamed(name types.EntityType) entityType {
	return m.types[slices.IndexFunc(m.types, func(t entityType) bool { return t.name == name })]
}

func newModel(d dice, o Options) model {
	m := model{namespace: pick(d, "", "", "App", "Acme::Docs")}
	m.declareTypes(d, o)
	m.declareActions(d)
	for _, t := range m.types {
		for i := range t.count {
			m.entities = append(m.entities, m.newEntity(d, t, i))
		}
	}
	for i, a := range m.actions {
		m.actions[i].contexts = m.newContexts(d, a)
	}
	for range cmp.Or(o.Rules, d.between(2, 6)) {
		r := m.newRule(d, len(m.rules) > 0 && d.oneIn(5))
		for o.Loose && r.effect == "permit" && !m.loosen(d, &r) {
			r = m.newRule(d, false)
		}
		m.rules = append(m.rules, r)
	}
	if o.Links {
		m.rules = append(m.rules, m.newTemplate(d))
	}
	return m
}

func (m *model) reference(name, target string, set bool) attribute {
	return attribute{name: name, valueType: valueType{kind: kindEntity, entity: m.qualified(target), set: set}}
}

func scalar(name string, k kind) attribute {
	return attribute{name: name, valueType: valueType{kind: k}}
}

func record(name string, fields ...attribute) attribute {
	fields[len(fields)-1].optional = true
	return attribute{name: name, valueType: valueType{kind: kindRecord, fields: fields}}
}

// someOf chooses n attributes and makes a few optional.
func someOf(d dice, pool []attribute, n int) []attribute {
	chosen := some(d, pool, n)
	for i := range chosen {
		chosen[i].optional = d.oneIn(4)
	}
	return chosen
}

func (m *model) declareTypes(d dice, o Options) {
	common := []attribute{
		scalar("active", kindBool), scalar("level", kindLong), scalar("zone", kindString),
		m.reference("team", "Group", false),
		{name: "labels", valueType: valueType{kind: kindString, set: true}},
	}
	rare := []attribute{
		scalar("locked", kindBool), scalar("cost centre", kindString), scalar("score", kindDecimal),
		scalar("address", kindAddress), scalar("created", kindDatetime), scalar("grace", kindDuration),
		m.reference("owner", "User", false), m.reference("home", "Folder", false),
		m.reference("readers", "User", true), m.reference("teams", "Group", true),
		record("meta", scalar("level", kindLong), m.reference("owner", "User", false), scalar("zone", kindString)),
	}
	declare := func(name string, count, attributes int, parents ...string) {
		t := entityType{name: m.qualified(name), count: count}
		t.attributes = append(someOf(d, common, attributes), someOf(d, rare, d.IntN(attributes+1))...)
		for _, parent := range parents {
			t.parents = append(t.parents, m.qualified(parent))
		}
		if d.oneIn(3) {
			t.tags = &valueType{kind: kindString, set: d.oneIn(2)}
		}
		m.types = append(m.types, t)
	}
	declare("Group", d.between(3, 5), 1, "Group")
	declare("User", cmp.Or(o.Principals, d.between(6, 12)), 4, "Group")
	declare("Service", d.between(1, 3), 2, "Group")
	declare("Folder", d.between(2, 4), 3, "Folder")
	declare("Doc", cmp.Or(o.Resources, d.between(6, 12)), 4, "Folder")
}

func (m *model) declareActions(d dice) {
	uid := func(id types.String) types.EntityUID { return types.NewEntityUID(m.qualified("Action"), id) }
	of := func(names ...string) []types.EntityType {
		var list []types.EntityType
		for _, name := range names {
			list = append(list, m.qualified(name))
		}
		return list
	}
	m.actions = []action{{uid: uid("any")}, {uid: uid("changes"), groups: []types.EntityUID{uid("any")}}}
	fields := []attribute{
		scalar("mfa", kindBool), scalar("trusted", kindBool), scalar("level", kindLong), scalar("zone", kindString),
		scalar("address", kindAddress), scalar("created", kindDatetime), m.reference("team", "Group", false),
		record("device", scalar("managed", kindBool), scalar("zone", kindString)),
	}
	for i, id := range []types.String{"view", "edit", "delete", "share link"}[:d.between(2, 4)] {
		a := action{
			uid:        uid(id),
			principals: pick(d, of("User"), of("User"), of("Service", "User")),
			resources:  pick(d, of("Doc"), of("Doc"), of("Doc", "Folder"), of("Folder", "User")),
			context:    someOf(d, fields, d.IntN(3)),
		}
		if i < 2 || d.oneIn(2) {
			a.groups = []types.EntityUID{m.actions[min(i, 1)].uid}
		}
		m.actions = append(m.actions, a)
	}
}

func (m model) schemaText() []byte {
	var b strings.Builder
	for _, t := range m.types {
		fmt.Fprintf(&b, "entity %s in %s %s", strings.TrimPrefix(string(t.name), m.namespace+"::"),
			list(t.parents), recordText(t.attributes))
		if t.tags != nil {
			b.WriteString(" tags " + t.tags.text())
		}
		b.WriteString(";\n")
	}
	for _, a := range m.actions {
		fmt.Fprintf(&b, "action %q", string(a.uid.ID))
		if len(a.groups) > 0 {
			fmt.Fprintf(&b, " in [%q]", string(a.groups[0].ID))
		}
		if len(a.principals) > 0 {
			fmt.Fprintf(&b, " appliesTo { principal: %s, resource: %s, context: %s }",
				list(a.principals), list(a.resources), recordText(a.context))
		}
		b.WriteString(";\n")
	}
	if m.namespace == "" {
		return []byte(b.String())
	}
	return fmt.Appendf(nil, "namespace %s {\n%s}\n", m.namespace, b.String())
}

func (t valueType) text() string {
	switch {
	case t.set:
		return "Set<" + t.element().text() + ">"
	case t.kind == kindEntity:
		return string(t.entity)
	case t.kind == kindRecord:
		return recordText(t.fields)
	default:
		return kindNames[t.kind]
	}
}

func recordText(fields []attribute) string {
	parts := make([]string, len(fields))
	for i, f := range fields {
		mark := ""
		if f.optional {
			mark = "?"
		}
		parts[i] = fmt.Sprintf("%q%s: %s", f.name, mark, f.text())
	}
	return "{" + strings.Join(parts, ", ") + "}"
}

func list[T any](items []T) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = fmt.Sprint(item)
	}
	return "[" + strings.Join(parts, ", ") + "]"
}
