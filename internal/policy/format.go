package policy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// Format returns an expression as Cedar text on one line, with no needless parentheses, the members of
// set and record values sorted, and characters that cannot be seen escaped.
func Format(n ast.IsNode) string {
	var w writer
	w.node(n, levelIf)
	return w.String()
}

// FormatValue is Format for a value.
func FormatValue(v types.Value) string { return Format(ast.NodeValue{Value: v}) }

// Hidden reports whether a character cannot be seen, or looks like a space and is not one.
func Hidden(r rune) bool {
	return !unicode.IsPrint(r) || r > unicode.MaxASCII && unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
}

type writer struct{ strings.Builder }

func levelOf(n ast.IsNode) level {
	switch n := n.(type) {
	case ast.NodeTypeIfThenElse:
		return levelIf
	case ast.NodeTypeHas, ast.NodeTypeLike, ast.NodeTypeIs, ast.NodeTypeIsIn:
		return levelRelation
	case ast.NodeTypeNot, ast.NodeTypeNegate:
		return levelUnary
	case ast.NodeValue:
		if long, ok := n.Value.(types.Long); ok && long < 0 {
			return levelUnary
		}
	}
	_, _, binds := infix(n)
	return binds
}

// node writes n, in parentheses if it binds less tightly than least.
func (w *writer) node(n ast.IsNode, least level) {
	if levelOf(n) < least {
		w.WriteByte('(')
		defer w.WriteByte(')')
	}
	if pair, operator, binds := infix(n); operator != "" {
		if binds == levelRelation {
			w.node(pair.Left, levelSum)
		} else {
			w.node(pair.Left, binds)
		}
		w.words(" ", operator, " ")
		w.node(pair.Right, binds+1)
		return
	}
	switch n := n.(type) {
	case ast.NodeValue:
		w.value(n.Value)
	case ast.NodeTypeVariable:
		w.WriteString(string(n.Name))
	case ast.NodeTypeAccess:
		w.access(n)
	case ast.NodeTypeHas:
		w.node(n.Arg, levelSum)
		w.WriteString(" has ")
		w.key(string(n.Value))
	case ast.NodeTypeLike:
		w.node(n.Arg, levelSum)
		w.words(" like ", EscapeHidden(string(n.Value.MarshalCedar())))
	case ast.NodeTypeIs:
		w.node(n.Left, levelSum)
		w.words(" is ", string(n.EntityType))
	case ast.NodeTypeIsIn:
		w.node(n.NodeTypeIs, levelRelation)
		w.WriteString(" in ")
		w.node(n.Entity, levelSum)
	case ast.NodeTypeNot:
		w.WriteByte('!')
		w.node(n.Arg, levelMember)
	case ast.NodeTypeNegate:
		w.negate(n.Arg)
	case ast.NodeTypeIfThenElse:
		for i, operand := range Operands(n) {
			w.WriteString([]string{"if ", " then ", " else "}[i])
			w.node(operand, levelIf)
		}
	case ast.NodeTypeSet:
		w.list("[", n.Elements, "]")
	case ast.NodeTypeRecord:
		w.record(n.Elements)
	default:
		w.call(Operator(n), Operands(n))
	}
}

func (w *writer) words(words ...string) {
	for _, word := range words {
		w.WriteString(word)
	}
}

func (w *writer) access(n ast.NodeTypeAccess) {
	w.node(n.Arg, levelMember)
	if isIdentifier(string(n.Value)) {
		w.words(".", string(n.Value))
	} else {
		w.WriteByte('[')
		w.quoted(string(n.Value))
		w.WriteByte(']')
	}
}

// negate keeps the minus sign apart from a digit, with which it would be read as one literal.
func (w *writer) negate(operand ast.IsNode) {
	var inner writer
	inner.node(operand, levelMember)
	if text := inner.String(); isDigit(text[0]) {
		w.words("-(", text, ")")
	} else {
		w.words("-", text)
	}
}

func (w *writer) call(name string, operands []ast.IsNode) {
	if len(operands) > 0 && !slices.Contains(functions, name) {
		w.node(operands[0], levelMember)
		w.WriteByte('.')
		operands = operands[1:]
	}
	w.WriteString(name)
	w.list("(", operands, ")")
}

func (w *writer) list(opening string, elements []ast.IsNode, closing string) {
	w.WriteString(opening)
	for i, element := range elements {
		if i > 0 {
			w.WriteString(", ")
		}
		w.node(element, levelIf)
	}
	w.WriteString(closing)
}

func (w *writer) record(elements []ast.RecordElementNode) {
	w.WriteByte('{')
	for i, element := range elements {
		if i > 0 {
			w.WriteString(", ")
		}
		w.key(string(element.Key))
		w.WriteString(": ")
		w.node(element.Value, levelIf)
	}
	w.WriteByte('}')
}

func (w *writer) key(name string) {
	if isIdentifier(name) {
		w.WriteString(name)
	} else {
		w.quoted(name)
	}
}

func (w *writer) value(v types.Value) {
	switch v := v.(type) {
	case types.String:
		w.quoted(string(v))
	case types.Long:
		w.WriteString(strconv.FormatInt(int64(v), 10))
	case types.EntityUID:
		w.WriteString(EscapeHidden(string(v.Type)))
		if !IsSlot(v) {
			w.WriteString("::")
			w.quoted(string(v.ID))
		}
	case types.Set:
		members := make([]string, 0, v.Len())
		for member := range v.All() {
			members = append(members, FormatValue(member))
		}
		slices.Sort(members)
		w.words("[", strings.Join(members, ", "), "]")
	case types.Record:
		var elements []ast.RecordElementNode
		for _, key := range slices.Sorted(v.Keys()) {
			value, _ := v.Get(key)
			elements = append(elements, ast.RecordElementNode{Key: key, Value: ast.NodeValue{Value: value}})
		}
		w.record(elements)
	default:
		w.Write(v.MarshalCedar())
	}
}

var quoteEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func (w *writer) quoted(s string) { w.words(`"`, EscapeHidden(quoteEscaper.Replace(s)), `"`) }

// EscapeHidden replaces each Hidden character with Cedar's escape for it.
func EscapeHidden(s string) string {
	if !strings.ContainsFunc(s, Hidden) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '\n':
			b.WriteString(`\n`)
		case r == '\r':
			b.WriteString(`\r`)
		case r == '\t':
			b.WriteString(`\t`)
		case Hidden(r):
			fmt.Fprintf(&b, `\u{%x}`, r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}
