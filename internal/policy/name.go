package policy

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// BaseName returns a type's name without its namespace.
func BaseName(t types.EntityType) string { return string(t[strings.LastIndexByte(string(t), ':')+1:]) }

// NamedType returns the entity type that a node names: that of a literal, or the one after "is".
func NamedType(n ast.IsNode) (types.EntityType, bool) {
	switch n := n.(type) {
	case ast.NodeTypeIs:
		return n.EntityType, true
	case ast.NodeTypeIsIn:
		return n.EntityType, true
	default:
		uid, ok := Literal[types.EntityUID](n)
		return uid.Type, ok && !IsSlot(uid)
	}
}

// TypeSpan returns where an expression that has a NamedType names it.
func (f *File) TypeSpan(e *Expr) diag.Span {
	start := e.Span.Start
	if len(e.Args) > 0 {
		start = e.Args[0].Outer.End
	}
	l := lexer{text: string(f.Text[start:e.Span.End])}
	if len(e.Args) > 0 {
		l.next()
	}
	span := l.next().Span
	for l.next().text == "::" {
		if name := l.next(); name.kind == tokenWord {
			span.End = name.End
		}
	}
	return diag.Span{Start: start + span.Start, End: start + span.End}
}

// nearestType prefers the same name in another namespace to a similar name.
func nearestType(t types.EntityType, known []string) (string, bool) {
	bases := make([]string, len(known))
	for i, name := range known {
		if bases[i] = BaseName(types.EntityType(name)); bases[i] == BaseName(t) {
			return name, true
		}
	}
	meant, ok := diag.Nearest(BaseName(t), bases)
	for i, base := range bases {
		if ok && base == meant {
			return known[i], true
		}
	}
	return "", false
}

// NearestEntity returns the known entity that a mistyped one most likely stands for, in any namespace.
func NearestEntity(uid types.EntityUID, known []types.EntityUID) (nearest types.EntityUID, ok bool) {
	ids := make([]string, len(known))
	for i, other := range known {
		ids[i] = string(other.ID)
	}
	meant, near := diag.Nearest(string(uid.ID), ids)
	for _, other := range known {
		if near && string(other.ID) == meant && (!ok || other.Type == uid.Type) {
			nearest, ok = other, true
		}
	}
	return nearest, ok
}

func didYouMean(text string) string { return "did you mean " + Quote(text) + "?" }

// Strings returns where the rule has text in quotes: strings, ids, patterns, keys and annotations.
func (r *Rule) Strings() []diag.Span {
	var spans []diag.Span
	l := lexer{text: r.Text()}
	for t := l.next(); t.kind != tokenEnd; t = l.next() {
		if t.kind == tokenString {
			spans = append(spans, diag.Span{Start: r.Span.Start + t.Start, End: r.Span.Start + t.End})
		}
	}
	return spans
}
