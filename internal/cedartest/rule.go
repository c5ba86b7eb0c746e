package cedartest

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"
)

type rule struct {
	id, effect string
	scope
	clauses []clause
	// hidden is the condition that only the intended policy has, if any.
	hidden string
	// links fill the ?principal slot of a template.
	links []types.EntityUID
}

type clause struct{ keyword, body string }

// A scope is a rule's head, with the requests that it can match.
type scope struct {
	parts                 [3]string
	actions               []action
	principals, resources []types.EntityType
}

func (m model) newScope(d dice) scope {
	s := scope{actions: slices.DeleteFunc(slices.Clone(m.actions), func(a action) bool { return a.principals == nil })}
	switch d.IntN(6) {
	case 0:
		s.parts[1] = "action"
	case 1:
		group := pick(d, m.actions[:2]...).uid
		s.parts[1] = "action in " + group.String()
		s.actions = slices.DeleteFunc(s.actions, func(a action) bool {
			return a.groups == nil || group != m.actions[0].uid && a.groups[0] != group
		})
	case 2:
		s.actions = some(d, s.actions, 2)
		s.parts[1] = "action in " + list([]types.EntityUID{s.actions[0].uid, s.actions[1].uid})
	default:
		s.actions = some(d, s.actions, 1)
		s.parts[1] = "action == " + s.actions[0].uid.String()
	}
	for _, a := range s.actions {
		s.principals, s.resources = append(s.principals, a.principals...), append(s.resources, a.resources...)
	}
	s.parts[0], s.principals = m.newConstraint(d, "principal", s.principals)
	s.parts[2], s.resources = m.newConstraint(d, "resource", s.resources)
	return s
}

// newConstraint returns the scope of one variable and the types that it leaves.
func (m model) newConstraint(d dice, variable string, candidates []types.EntityType) (string, []types.EntityType) {
	slices.Sort(candidates)
	candidates = slices.Compact(candidates)
	t := m.typeNamed(pick(d, candidates...))
	is, in := variable+" is "+string(t.name), " in "+m.typeNamed(t.parents[0]).uid(d.IntN(2)).String()
	switch d.IntN(12) {
	case 0:
		return variable + " == " + t.anyUID(d).String(), []types.EntityType{t.name}
	case 1:
		return is + in, []types.EntityType{t.name}
	case 2:
		return variable + in, candidates
	case 3, 4, 5:
		return is, []types.EntityType{t.name}
	default:
		return variable, candidates
	}
}

func (m model) validator() *validate.Validator {
	var parsed schema.Schema
	must(0, parsed.UnmarshalCedar(m.schemaText()))
	return validate.New(must(parsed.Resolve()))
}

func (m model) newRule(d dice, forbid bool) rule {
	validator := m.validator()
	for {
		r := rule{effect: "permit", scope: m.newScope(d)}
		if !d.oneIn(3) {
			r.id = fmt.Sprintf("rule-%x", d.Uint32())
		}
		g := m.newGrammar(d, r.scope)
		clauses := pick(d, 0, 1, 1, 1, 2)
		if forbid {
			r.effect, clauses = "forbid", 2
		} else if !d.oneIn(4) {
			r.hidden = g.test()
		}
		for range clauses {
			r.clauses = append(r.clauses, clause{pick(d, "when", "when", "when", "unless"), g.condition(d.IntN(3))})
		}
		if validator.Policy("", (*ast.Policy)(r.parse(true).AST())) == nil {
			return r
		}
	}
}

// loosen looks for a hidden condition that keeps some, and far from all, of what a permit allows.
func (m model) loosen(d dice, r *rule) bool {
	shared := func(a action) bool {
		return slices.ContainsFunc(m.rules, func(other rule) bool {
			return slices.ContainsFunc(other.actions, func(b action) bool { return a.uid == b.uid })
		})
	}
	if (len(r.actions) > 1 || shared(r.actions[0])) && !d.oneIn(6) {
		return false // broad rules that overlap hide each other's looseness
	}
	store := m.store()
	matching := func(p *cedar.Policy, requests []cedar.Request) []cedar.Request {
		alone := cedar.NewPolicySet()
		alone.Add("", p)
		return slices.DeleteFunc(slices.Clone(requests), func(r cedar.Request) bool {
			decision, _ := cedar.Authorize(alone, store, r)
			return decision == cedar.Deny
		})
	}
	sample := make([]cedar.Request, 100)
	for i := range sample {
		a := pick(d, r.actions...)
		sample[i] = Grant{pick(d, m.ofTypes(a.principals...)...), a.uid, pick(d, m.ofTypes(a.resources...)...)}.In(pick(d, a.contexts...))
	}
	allowed, g := matching(r.parse(false), sample), m.newGrammar(d, r.scope)
	for try := 0; try < 10 && 4*len(allowed) > len(sample); try++ {
		r.hidden = g.test()
		if kept := len(matching(r.parse(true), allowed)); len(allowed) <= 10*kept && 2*kept <= len(allowed) {
			return m.validator().Policy("", (*ast.Policy)(r.parse(true).AST())) == nil
		}
	}
	return false
}

func (m model) newTemplate(d dice) rule {
	for {
		if r := m.newRule(d, false); r.parts[0] == "principal" {
			r.id, r.parts[0] = "members", "principal in ?principal"
			r.links = some(d, m.ofTypes(m.qualified("Group")), d.between(1, 3))
			return r
		}
	}
}

// A layout is one way of writing a rule down.
type layout struct{ head, clause, end string }

var layouts = []layout{
	{"%s (%s, %s, %s)", " %s { %s }", ";\n"},
	{"%s(%s,%s,%s)", "%s{%s}", "; "},
	{"%s (%s, %s, %s)", "\n%s { %s }", "; // permit (principal, action, resource);\n\n"},
	{"%s (\n  %s,\n  %s,\n  %s\n)", "\n%s\n{\n  %s\n}", ";\n\n"},
	{"%s (\n\t%s, // who; naïvely\n\t%s,\n\t%s\n)", "\n\t%s { %s } // };", "\n;\n\n"},
}

func (r rule) text(l layout) string {
	var b strings.Builder
	if r.id != "" {
		fmt.Fprintf(&b, "@id(%q)\n", r.id)
	}
	fmt.Fprintf(&b, l.head, r.effect, r.parts[0], r.parts[1], r.parts[2])
	for _, c := range r.clauses {
		fmt.Fprintf(&b, l.clause, c.keyword, c.body)
	}
	return b.String() + l.end
}

func (r rule) parse(intended bool) *cedar.Policy {
	if intended && r.hidden != "" {
		r.clauses = append(slices.Clone(r.clauses), clause{"when", r.hidden})
	}
	var p cedar.Policy
	must(0, p.UnmarshalCedar([]byte(r.text(layouts[0]))))
	return &p
}

func (m model) policyText(d dice) []byte {
	var b strings.Builder
	for _, r := range m.rules {
		b.WriteString(pick(d, "", "", "// Agreed with the \"owners\"; see the wiki.\n", "\n"))
		b.WriteString(r.text(pick(d, layouts...)))
	}
	text := b.String()
	if d.oneIn(4) {
		text = strings.TrimSpace(text)
	}
	if d.oneIn(6) {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	return []byte(text)
}

func linkID(uid types.EntityUID) string { return "link-" + string(uid.ID) }

func (m model) linksText() []byte {
	type link struct {
		Template string            `json:"template_id"`
		ID       string            `json:"link_id"`
		Args     map[string]string `json:"args"`
	}
	var links []link
	for _, r := range m.rules {
		for _, uid := range r.links {
			links = append(links, link{r.id, linkID(uid), map[string]string{"?principal": uid.String()}})
		}
	}
	if links == nil {
		return nil
	}
	return must(json.Marshal(links))
}

func (m model) policySet(intended bool) *cedar.PolicySet {
	set := cedar.NewPolicySet()
	for i, r := range m.rules {
		if r.links == nil {
			set.Add(cedar.PolicyID(fmt.Sprint("policy", i)), r.parse(intended))
		}
		for _, uid := range r.links {
			r.parts[0] = "principal in " + uid.String()
			set.Add(cedar.PolicyID(linkID(uid)), r.parse(intended))
		}
	}
	return set
}
