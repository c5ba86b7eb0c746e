package candidate

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// ignores matches a term by its attribute's name, by "Type.attribute", or by its whole text.
func (g *Generator) ignores(t *Term) bool {
	if t.Root == Context && slices.ContainsFunc(g.options.Unlogged, t.hasPath) {
		return true
	}
	owner, _ := t.Parent.Type.(resolved.EntityType)
	qualified := string(owner) + "." + t.Name
	return slices.ContainsFunc(g.options.Ignore, func(name string) bool {
		return name == t.Name || name == t.Parent.Text+"."+t.Name || name == qualified || strings.HasSuffix(qualified, "::"+name)
	})
}

func (t *Term) hasPath(path []string) bool {
	if t.Parent == nil || len(path) == 0 {
		return t.Parent == nil && len(path) == 0
	}
	return t.Name == path[len(path)-1] && t.Parent.hasPath(path[:len(path)-1])
}

// IgnoredInVain returns the names to ignore that end in no attribute or tag.
func (g *Generator) IgnoredInVain() []string {
	if len(g.options.Ignore) == 0 {
		return nil
	}
	known := map[string]bool{}
	var note func(resolved.IsType)
	note = func(t resolved.IsType) {
		if members := element(t); members != nil {
			note(members)
		}
		fields, _ := t.(resolved.RecordType)
		for name, field := range fields {
			known[string(name)] = true
			note(field.Type)
		}
	}
	for t := range g.schema.Entities {
		note(g.schema.Attributes(t))
		for _, key := range g.tagKeys(t) {
			known[string(key)] = true
		}
	}
	for _, shape := range g.universe.Shapes() {
		note(g.schema.Context(shape.Action))
	}
	return slices.DeleteFunc(slices.Clone(g.options.Ignore), func(name string) bool {
		return known[name] || known[name[strings.LastIndex(name, ".")+1:]]
	})
}
