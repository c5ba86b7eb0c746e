package cedartest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// A term is an expression with the tests that must come before it.
type term struct {
	text string
	valueType
	guards []string
}

func (t term) guarded(guard string) []string { return append(slices.Clone(t.guards), guard) }

func (t term) field(f attribute, optional bool) term {
	next := term{t.text + "." + f.name, f.valueType, t.guards}
	name := f.name
	if strings.Contains(name, " ") {
		name = fmt.Sprintf("%q", name)
		next.text = t.text + "[" + name + "]"
	}
	if optional {
		next.guards = t.guarded(t.text + " has " + name)
	}
	return next
}

// A grammar writes conditions that are well typed for every request of a scope.
type grammar struct {
	dice
	m     model
	terms []term
}

func (m model) newGrammar(d dice, s scope) *grammar {
	g := &grammar{dice: d, m: m}
	g.addVariable("principal", s.principals)
	g.addVariable("resource", s.resources)
	var contexts [][]attribute
	for _, a := range s.actions {
		contexts = append(contexts, a.context)
	}
	g.addShared(term{text: "context"}, contexts)
	return g
}

func (g *grammar) addVariable(name string, candidates []types.EntityType) {
	var records [][]attribute
	for _, t := range candidates {
		root := term{text: name, valueType: valueType{kind: kindEntity, entity: t}}
		if len(candidates) > 1 {
			root.guards = []string{name + " is " + string(t)}
		}
		g.add(root, 2)
		records = append(records, g.m.typeNamed(t).attributes)
	}
	g.addShared(term{text: name}, records)
}

// addShared adds the attributes of a variable that may be any of several records, guarded by `has` alone.
func (g *grammar) addShared(root term, records [][]attribute) {
	for _, f := range slices.Concat(records...) {
		optional := slices.ContainsFunc(records, func(r []attribute) bool {
			return !slices.ContainsFunc(r, func(a attribute) bool { return a.name == f.name && !a.optional })
		})
		g.add(root.field(f, optional), 1)
	}
}

func (g *grammar) add(t term, depth int) {
	if t.kind != kindRecord {
		g.terms = append(g.terms, t)
	}
	if depth == 0 || t.set {
		return
	}
	fields := t.fields
	if t.kind == kindEntity {
		declared := g.m.typeNamed(t.entity)
		fields = some(g.dice, declared.attributes, 2*depth)
		if declared.tags != nil {
			key := pick(g.dice, tagKeys...).MarshalCedar()
			g.add(term{
				fmt.Sprintf("%s.getTag(%s)", t.text, key), *declared.tags,
				t.guarded(fmt.Sprintf("%s.hasTag(%s)", t.text, key)),
			}, 0)
		}
	}
	for _, f := range fields {
		g.add(t.field(f, f.optional), depth-1)
	}
}

// condition returns an expression that may be a conjunct as it stands.
func (g *grammar) condition(depth int) string {
	if depth == 0 || g.oneIn(2) {
		return g.test()
	}
	a, b := g.condition(depth-1), g.condition(depth-1)
	return pick(g.dice,
		a+" && "+b, "("+a+" || "+b+")", "("+a+" || "+b+")", "!("+a+")",
		"(if "+a+" then "+b+" else "+pick(g.dice, "true", "false", g.test())+")")
}

// test returns one test with its guards.
func (g *grammar) test() string {
	for {
		left := pick(g.dice, g.terms...)
		guards := slices.Clone(left.guards)
		// operand returns another term of a type, or else a constant.
		operand := func(t valueType) string {
			for _, i := range g.Perm(len(g.terms)) {
				if other := g.terms[i]; other.text != left.text && other.valueType.text() == t.text() && !g.oneIn(3) {
					guards = append(guards, other.guards...)
					return other.text
				} else if g.oneIn(len(g.terms)) {
					break
				}
			}
			return g.constant(t)
		}
		text := g.compare(left, operand)
		if !contradictory(guards) {
			return strings.Join(append(distinct(guards), text), " && ")
		}
	}
}

func (g *grammar) constant(t valueType) string {
	if t.set {
		return "[" + g.constant(t.element()) + ", " + g.constant(t.element()) + "]"
	}
	return string(g.m.newValue(g.dice, t).MarshalCedar())
}

func (g *grammar) compare(left term, operand func(valueType) string) string {
	x, t := left.text, left.valueType
	many := t
	many.set = true
	switch {
	case t.set && g.oneIn(8):
		return x + ".isEmpty()"
	case t.set && g.oneIn(2):
		return x + ".contains(" + operand(t.element()) + ")"
	case t.set:
		return x + pick(g.dice, ".containsAny(", ".containsAll(") + operand(t) + ")"
	case t.kind == kindBool:
		return pick(g.dice, x, x, "!"+x)
	case t.kind == kindLong && g.oneIn(4):
		// The product overflows for all but the smallest values.
		return x + pick(g.dice, " + 1", " * 4611686018427387904") + " > " + operand(t)
	case t.kind == kindLong, t.kind == kindDatetime, t.kind == kindDuration:
		return x + pick(g.dice, " <= ", " >= ", " < ", " > ", " == ", " != ") + operand(t)
	case t.kind == kindDecimal:
		return x + pick(g.dice, ".lessThan(", ".greaterThanOrEqual(") + operand(t) + ")"
	case t.kind == kindAddress:
		return x + pick(g.dice, `.isInRange(ip("10.0.0.0/8"))`, `.isInRange(ip("10.9.0.0/16"))`, ".isLoopback()")
	case t.kind == kindString && g.oneIn(5):
		return x + " like " + pick(g.dice, `"eu-*"`, `"*th"`, `"*-*t"`)
	case t.kind == kindEntity && g.oneIn(2):
		declared := g.m.typeNamed(t.entity)
		if g.oneIn(5) {
			return x + " has " + fmt.Sprintf("%q", pick(g.dice, declared.attributes...).name)
		}
		return x + " in " + operand(valueType{kind: kindEntity, entity: declared.parents[0], set: g.oneIn(3)})
	case g.oneIn(4):
		return operand(many) + ".contains(" + x + ")"
	default:
		return x + pick(g.dice, " == ", " == ", " != ") + operand(t)
	}
}

func distinct(texts []string) []string {
	var kept []string
	for _, text := range texts {
		if !slices.Contains(kept, text) {
			kept = append(kept, text)
		}
	}
	return kept
}

// contradictory reports whether the guards want one variable to be of two types.
func contradictory(guards []string) bool {
	seen := map[string]string{}
	for _, guard := range guards {
		if variable, t, ok := strings.Cut(guard, " is "); ok {
			if seen[variable] != "" && seen[variable] != t {
				return true
			}
			seen[variable] = t
		}
	}
	return false
}
