package policy

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// A link is an entry of the Cedar CLI's file of template links.
type link struct {
	Template string            `json:"template_id"`
	ID       string            `json:"link_id"`
	Args     map[string]string `json:"args"`
	span     diag.Span
}

// link reads the links and returns the rules that they make, by template.
func (s *Set) link(written []*Rule, source *Source) (map[*Rule][]*Rule, error) {
	linked := map[*Rule][]*Rule{}
	if source == nil {
		return linked, nil
	}
	var err error
	if s.Links, err = newFile(*source); err != nil {
		return nil, err
	}
	links, err := readLinks(s.Links)
	if err != nil {
		return nil, err
	}
	named := map[string][]*Rule{}
	var templates []string
	for _, rule := range written {
		named[rule.Name] = append(named[rule.Name], rule)
		if rule.IsTemplate() {
			templates = append(templates, rule.Name)
		}
	}
	for _, l := range links {
		rule, what, remedy := l.resolve(named, templates)
		if rule == nil {
			s.BrokenLinks = append(s.BrokenLinks, Problem{File: s.Links, Span: l.span, What: "link " + Quote(l.ID) + " " + what, Remedy: remedy})
			continue
		}
		named[rule.Name] = []*Rule{rule}
		linked[rule.Template] = append(linked[rule.Template], rule)
	}
	return linked, nil
}

func readLinks(file *File) ([]link, error) {
	decoder := jsontext.NewDecoder(bytes.NewReader(file.Text))
	malformed := func(cause error) error {
		offset := decoder.InputOffset()
		if syntax, ok := errors.AsType[*jsontext.SyntacticError](cause); ok {
			offset = syntax.ByteOffset
		}
		return &diag.Error{
			Position: file.Position(min(int(offset), len(file.Text))), Err: cause,
			Problem: "this is not a list of template links",
			Remedy:  `write it as "cedar link" does: [{"template_id": "...", "link_id": "...", "args": {"?principal": "User::\"id\""}}]`,
		}
	}
	opening, err := decoder.ReadToken()
	if errors.Is(err, io.EOF) {
		return nil, nil // The Cedar CLI, too, takes an empty file for no links.
	}
	if err != nil || opening.Kind() != '[' {
		return nil, malformed(err)
	}
	var links []link
	for decoder.PeekKind() != ']' {
		var l link
		value, err := decoder.ReadValue()
		if err == nil {
			err = json.Unmarshal(value, &l)
		}
		if err != nil || l.Template == "" || l.ID == "" {
			return nil, malformed(err)
		}
		end := int(decoder.InputOffset())
		l.span = diag.Span{Start: end - len(value), End: end}
		links = append(links, l)
	}
	if _, err := decoder.ReadToken(); err != nil {
		return nil, malformed(err)
	}
	if _, err := decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, malformed(err)
	}
	return links, nil
}

// resolve fills in the slots of a link's template, or says why it cannot.
func (l link) resolve(named map[string][]*Rule, templates []string) (rule *Rule, what, remedy string) {
	matches := named[l.Template]
	switch {
	case len(named[l.ID]) > 0:
		return nil, "has the id of another rule or link", "give it an id of its own"
	case len(matches) == 0:
		remedy, _ = suggest(l.Template, templates, "give the template that @id, or remove the link")
		return nil, "names the template " + Quote(l.Template) + ", which does not exist", remedy
	case len(matches) > 1:
		return nil, fmt.Sprintf("names %s, which is the id of %d rules", Quote(l.Template), len(matches)), "give each its own @id"
	case !matches[0].IsTemplate():
		return nil, "names " + Quote(l.Template) + ", which has no slots", "name a template, or remove the link"
	}
	template := matches[0]
	linked, tree := *template, *template.AST
	linked.Name, linked.Identity, linked.Template, linked.LinkSpan, linked.AST = l.ID, template.Identity+"\nlink "+l.ID, template, l.span, &tree
	unused := maps.Clone(l.Args)
	for variable, name := range scopeVariables {
		if !template.hasSlot(variable) {
			continue
		}
		slot := "?" + name
		delete(unused, slot)
		node, _ := ParseExpression(l.Args[slot])
		uid, ok := Literal[types.EntityUID](node)
		if !ok {
			return nil, "has no entity for " + Quote(slot), `give it one under "args", as "Type::\"id\""`
		}
		linked.Scope[variable] = fill(template.Scope[variable], uid)
	}
	if len(unused) > 0 {
		return nil, "fills " + Quote(slices.Min(slices.Collect(maps.Keys(unused)))) + ", which its template does not have", `remove that from "args"`
	}
	linked.setScope()
	return &linked, "", ""
}

func fill(constraint *Expr, uid types.EntityUID) *Expr {
	subject, entity := constraint.Args[0], newExpr(ast.NodeValue{Value: uid}, constraint.Args[1].Span)
	return newExpr(WithOperands(constraint.Node, []ast.IsNode{subject.Node, entity.Node}), constraint.Span, subject, entity)
}
