package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// GuardFor returns the has or hasTag test that protects a read of an attribute or tag, or nil for any other node.
func GuardFor(read ast.IsNode) ast.IsNode {
	switch n := read.(type) {
	case ast.NodeTypeAccess:
		return ast.NodeTypeHas(n)
	case ast.NodeTypeGetTag:
		return ast.NodeTypeHasTag(n)
	default:
		return nil
	}
}

// key returns the text of the guard that e is or needs.
func (c *checker) key(e *Expr) string {
	key, ok := c.keys[e]
	if !ok {
		test := GuardFor(e.Node)
		if test == nil {
			test = e.Node
		}
		key = Format(test)
		c.keys[e] = key
	}
	return key
}

// attributes returns those of an entity or record type, and whether they are known.
func (c *checker) attributes(e *Expr, owner resolved.IsType, name types.String) (resolved.RecordType, bool) {
	switch owner := owner.(type) {
	case resolved.RecordType:
		return owner, true
	case resolved.EntityType:
		if c.schema != nil && owner != anyEntity {
			c.Reads[Attribute{types.EntityType(owner), name}] = true
			return c.schema.Attributes(types.EntityType(owner)), true
		}
	case nil, openRecord:
	default:
		c.report(Fault{
			Kind: WrongType, Expr: e, Remedy: "only entities and records have attributes",
			What: c.quote(e.Args[0]) + " is " + kind(owner) + " and has no attribute " + Quote(string(name)),
		})
	}
	return nil, false
}

func (c *checker) has(e *Expr, owner resolved.IsType) typed {
	test, _ := e.Node.(ast.NodeTypeHas)
	attributes, known := c.attributes(e, owner, test.Value)
	attribute, declared := attributes[test.Value]
	t := boolean
	switch {
	case known && !declared:
		t = never
	case c.guards[c.key(e)].strict > 0, known && !attribute.Optional && !is(owner, anyEntity):
		// An entity may be absent from the store, so even its required attributes are not certain.
		t = always
	}
	c.outcome(e, t, func() string {
		why := c.lacks(e, owner, test.Value)
		if meant, ok := nearestAttribute(test.Value, attributes); ok {
			why += " (" + didYouMean(meant) + ")"
		}
		return why
	})
	if t == never {
		return typed{typ: never}
	}
	return typed{typ: t, onTrue: []guard{{c.key(e), true}}}
}

func (c *checker) access(e *Expr, owner resolved.IsType, name types.String) resolved.IsType {
	attributes, known := c.attributes(e, owner, name)
	attribute, declared := attributes[name]
	switch {
	case c.faulted(e, MissingAttribute):
	case known && !declared:
		c.missing(e, owner, name, attributes)
	case attribute.Optional:
		c.guarded(e, UnguardedAttribute, "is optional")
	case !known && c.schema == nil:
		c.guarded(e, UnguardedAttribute, "may be absent")
	}
	return attribute.Type
}

func (c *checker) missing(e *Expr, owner resolved.IsType, name types.String, attributes resolved.RecordType) {
	fault := Fault{Kind: MissingAttribute, Expr: e, What: c.lacks(e, owner, name), Remedy: "declare it, or test " + Quote(c.key(e)) + " first"}
	if c.schema == nil {
		fault.Kind, fault.Remedy = WrongType, "correct the name"
	}
	if meant, ok := nearestAttribute(name, attributes); ok {
		fault.Remedy = didYouMean(meant)
		if isIdentifier(meant) && strings.HasSuffix(c.rule.File.Slice(e.Span), "."+string(name)) {
			fault.Mend = &diag.Edit{Span: diag.Span{Start: e.Span.End - len(name), End: e.Span.End}, Text: meant}
		}
	}
	c.report(fault)
}

func (c *checker) lacks(e *Expr, owner resolved.IsType, name types.String) string {
	subject := c.quote(e.Args[0])
	if entity, ok := owner.(resolved.EntityType); ok {
		subject = "the type " + Quote(string(entity))
	} else if subject == "`context`" {
		subject = "the context of " + Quote(FormatValue(c.shape.Action))
	}
	return subject + " has no attribute " + Quote(string(name))
}

func nearestAttribute(name types.String, attributes resolved.RecordType) (string, bool) {
	var known []string
	for _, attribute := range slices.Sorted(maps.Keys(attributes)) {
		known = append(known, string(attribute))
	}
	return diag.Nearest(string(name), known)
}

// guarded reports a read that no guard protects.
func (c *checker) guarded(e *Expr, fault FaultKind, why string) {
	switch count := c.guards[c.key(e)]; {
	case count.strict > 0 || c.faulted(e, fault):
	case count.all > 0:
		c.report(Fault{
			Kind: NotStrict, Expr: e, Guard: c.key(e), What: c.quote(e) + " is guarded in a way that the validator cannot follow",
			Remedy: "write " + Quote("if "+c.key(e)+" then") + " or put the test and `&&` right before the read",
		})
	default:
		c.report(Fault{
			Kind: fault, Expr: e, Guard: c.key(e), What: c.quote(e) + " " + why + " and is read without a guard",
			Remedy: "test " + Quote(c.key(e)) + " first",
		})
	}
}

// tags returns the type of an entity's tags, and whether the schema says that it has none.
func (c *checker) tags(e *Expr, owner, name resolved.IsType) (t resolved.IsType, untagged bool) {
	c.operand(e, 0, owner, anyEntity)
	c.operand(e, 1, name, str)
	entity, _ := owner.(resolved.EntityType)
	if c.schema == nil || entity == "" {
		return nil, false
	}
	t = c.schema.Tags(types.EntityType(entity))
	return t, t == nil
}

func (c *checker) hasTag(e *Expr, owner, name resolved.IsType) typed {
	if _, untagged := c.tags(e, owner, name); untagged {
		return typed{typ: c.outcome(e, never, func() string { return describeType(owner) + " has no tags" })}
	}
	return typed{typ: c.outcome(e, boolean, nil), onTrue: []guard{{c.key(e), true}}}
}

func (c *checker) getTag(e *Expr, owner, name resolved.IsType) resolved.IsType {
	t, untagged := c.tags(e, owner, name)
	if untagged {
		c.report(Fault{
			Kind: MissingAttribute, Expr: e, What: c.quote(e.Args[0]) + " can be " + describeType(owner) + ", which has no tags",
			Remedy: "narrow the type with `is`, and test " + Quote(c.key(e)) + " first",
		})
	}
	c.guarded(e, UnguardedTag, "may be absent")
	return t
}
