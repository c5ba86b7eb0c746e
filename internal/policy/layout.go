package policy

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cedar-policy/cedar-go/x/exp/ast"
)

// lineWidth is the default of "cedar format".
const lineWidth = 80

// A layout breaks a clause into lines as "cedar format" does, except that it keeps a chain of attributes whole.
type layout struct{ indent, step string }

func (l layout) deeper() layout { return layout{l.indent + l.step, l.step} }

func (l layout) fits(text string) bool {
	return len(l.indent)+utf8.RuneCountInString(text) <= lineWidth
}

// clause returns the lines of a when clause, in the first of three layouts that fits.
func (l layout) clause(condition string) []string {
	braced := "{ " + condition + " }"
	node, err := ParseExpression(condition)
	switch {
	case err != nil || l.fits("when "+braced):
		return []string{l.indent + "when " + braced}
	case l.fits(braced):
		return []string{l.indent + "when", l.indent + braced}
	default:
		lines := append([]string{l.indent + "when", l.indent + "{"}, l.deeper().lines(node, levelIf, "")...)
		return append(lines, l.indent+"}")
	}
}

// lines lays out an expression before a suffix, in parentheses if it binds less tightly than least.
func (l layout) lines(n ast.IsNode, least level, suffix string) []string {
	prefix := ""
	if levelOf(n) < least {
		prefix, suffix = "(", ")"+suffix
	}
	flat := prefix + Format(n) + suffix
	if l.fits(flat) {
		return []string{l.indent + flat}
	}
	// Lines that go on within parentheses are aligned after them.
	inner := layout{l.indent + strings.Repeat(" ", len(prefix)), l.step}
	var lines []string
	switch n := n.(type) {
	case ast.NodeTypeAnd, ast.NodeTypeOr:
		pair, operator, binds := infix(n)
		lines = append(inner.chain(pair.Left, operator, binds), inner.lines(pair.Right, binds+1, suffix)...)
	case ast.NodeTypeIfThenElse:
		lines = slices.Concat(
			[]string{inner.indent + "if"}, inner.deeper().lines(n.If, levelIf, ""),
			[]string{inner.indent + "then"}, inner.deeper().lines(n.Then, levelIf, ""),
			[]string{inner.indent + "else"}, inner.deeper().lines(n.Else, levelIf, suffix),
		)
	default:
		if lines = inner.set(n, suffix); lines == nil {
			return []string{l.indent + flat}
		}
	}
	lines[0] = l.indent + prefix + strings.TrimPrefix(lines[0], inner.indent)
	return lines
}

// chain puts each operand of a chain on a line of its own, with the operator after it.
func (l layout) chain(n ast.IsNode, operator string, binds level) []string {
	if pair, inner, _ := infix(n); inner == operator {
		return append(l.chain(pair.Left, operator, binds), l.lines(pair.Right, binds+1, " "+operator)...)
	}
	return l.lines(n, binds, " "+operator)
}

// set breaks "x in [a, b]" and "[a, b].contains(x)" into an element a line. It returns nil for other nodes.
func (l layout) set(n ast.IsNode, suffix string) []string {
	var opening writer
	var listed ast.IsNode
	switch n := n.(type) {
	case ast.NodeTypeIn:
		opening.node(n.Left, levelSum)
		opening.WriteString(" in ")
		listed = n.Right
	case ast.NodeTypeContains:
		listed, suffix = n.Left, ".contains("+Format(n.Right)+")"+suffix
	}
	set, _ := listed.(ast.NodeTypeSet)
	var lines []string
	for i, element := range set.Elements {
		before, after := " ", ","
		if i == 0 {
			before = opening.String() + "["
		}
		if i == len(set.Elements)-1 {
			after = "]" + suffix
		}
		lines = append(lines, l.indent+before+Format(element)+after)
	}
	return lines
}
