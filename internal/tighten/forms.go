package tighten

import (
	"math"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// A nominee is a candidate that the probes of some part bear out.
type nominee struct {
	*candidate.Candidate
	breadth float64
	// test is the grammar's own, for the part that bore it out.
	test *grants.Test
	part *part
}

// nominees returns each such candidate once.
func (v *review) nominees() (nominees []nominee) {
	uses, known := v.usesByDomain(), map[string]bool{}
	for i, p := range v.rule.parts {
		if len(v.probes[i]) == 0 {
			continue
		}
		grammar := v.generator.For(p.Shape)
		borneOut := func(entries []candidate.Entry) (passing []candidate.Entry) {
			for _, entry := range entries {
				if _, passes := v.survivesProbes(i, entry.Test, entry.Reads(candidate.Context)); passes {
					passing = append(passing, entry)
				}
			}
			return passing
		}
		// Many reviews must wait for the one before, and then have a core to spare.
		var fixed []candidate.Entry
		var probing sync.WaitGroup
		probing.Go(func() { fixed = borneOut(grammar.Fixed) })
		fitted := borneOut(grammar.Fitted([3][]int64{uses[p.principals], uses[p.resources], uses[p.contexts]}, v.slack()))
		probing.Wait()
		for _, entry := range append(fixed, fitted...) {
			if !known[entry.Text()] {
				known[entry.Text()], nominees = true, append(nominees, nominee{entry.Candidate, grammar.Breadth, entry.Test, p})
			}
		}
	}
	return nominees
}

// usesByDomain counts the exclusive lines of each principal, resource and context. Where principals and
// resources are of one type they share a count, which only makes the fitted constants more generous.
func (v *review) usesByDomain() map[*grants.Domain][]int64 {
	counts := map[*grants.Domain][]int64{}
	for part, p := range v.rule.parts {
		for _, d := range []*grants.Domain{p.principals, p.resources, p.contexts} {
			if counts[d] == nil {
				counts[d] = make([]int64, d.Len())
			}
		}
		principals, resources, contexts := counts[p.principals], counts[p.resources], counts[p.contexts]
		for _, i := range v.exclusive[part] {
			q := &p.requests[i]
			lines := q.lines
			if q.kept() {
				lines = v.lines // more than any slack
			}
			principals[q.Principal] += lines
			resources[q.Resource] += lines
			contexts[q.Context] += lines
		}
	}
	return counts
}

// An axis is one of the three things by which a rule's parts differ.
type axis int

const (
	byResourceType axis = iota
	byPrincipalType
	byAction
)

var axes = []axis{byResourceType, byPrincipalType, byAction}

// of returns an action, or a type in the form of an entity without an id.
func (a axis) of(shape schema.Shape) types.EntityUID {
	switch a {
	case byResourceType:
		return types.EntityUID{Type: shape.Resource}
	case byPrincipalType:
		return types.EntityUID{Type: shape.Principal}
	default:
		return shape.Action
	}
}

// values returns what the axis is, in order, on the parts that a function picks.
func (a axis) values(parts []*part, pick func(part int) bool) (values []types.EntityUID) {
	for i, p := range parts {
		if pick(i) {
			values = append(values, a.of(p.Shape))
		}
	}
	slices.SortFunc(values, schema.CompareUIDs)
	return slices.Compact(values)
}

// among returns the test that the axis has one of some values. Actions are tested with "in", which is the
// form from which both validators learn the context's type.
func (a axis) among(values []types.EntityUID) ast.Node {
	tests := make([]ast.Node, len(values))
	for i, value := range values {
		tests[i] = [...]ast.Node{ast.Resource().Is(value.Type), ast.Principal().Is(value.Type), ast.Value(value)}[a]
	}
	if a == byAction {
		return ast.Action().In(ast.Set(tests...))
	}
	for _, test := range tests[1:] {
		tests[0] = tests[0].Or(test)
	}
	return tests[0]
}

// perLimitedForm is the price of a condition that leaves out some of the types or actions that it suits.
const perLimitedForm = 3.0

// forms returns the ways to put a nominee to the rule that have any evidence: on all the parts that it suits
// or, where the log refutes that, on the types or actions that each bear it out.
func (v *review) forms(n nominee) (options []*option) {
	parts := v.rule.parts
	tests, refuted := v.testsOf(n), make([]bool, len(parts))
	for i := range parts {
		if tests[i] != nil && parts[i] != n.part {
			survives, _ := v.survivesProbes(i, tests[i], n.Reads(candidate.Context))
			refuted[i] = !survives
		}
	}
	form := func(surcharge float64, pick func(part int) bool) *option {
		o := &option{Candidate: n.Candidate, rule: v.rule, tests: make([]*grants.Test, len(parts))}
		for i := range parts {
			if pick(i) {
				if refuted[i] {
					return nil
				}
				o.tests[i] = tests[i]
			}
		}
		if v.view.refutes(o) {
			return nil
		}
		o.price = n.breadth + n.Oddity - v.vocabulary.familiarity(n.Candidate, v.rule) + surcharge
		if o.weight = v.view.weighAbove(o, o.charge()); o.strength() <= 0 {
			return nil
		}
		return o
	}
	whole := form(0, func(i int) bool { return tests[i] != nil })
	if whole != nil && whole.phrase() {
		options = append(options, whole)
	}
	if !slices.Contains(refuted, true) && (whole == nil || !v.failsProbes(whole)) {
		return options
	}
	for _, a := range axes {
		all := a.values(parts, func(i int) bool { return tests[i] != nil })
		within := func(values ...types.EntityUID) func(int) bool {
			return func(i int) bool { return tests[i] != nil && slices.Contains(values, a.of(parts[i].Shape)) }
		}
		surcharge := perLimitedForm + math.Log2(float64(len(all)))
		supported := slices.DeleteFunc(slices.Clone(all), func(value types.EntityUID) bool {
			if len(all) == 1 {
				return true
			}
			alone := form(surcharge, within(value))
			return alone == nil || alone.confidence() < v.MinConfidence || v.failsProbes(alone)
		})
		if len(supported) > 0 {
			if o := form(surcharge, within(supported...)); o != nil && o.phrase() {
				return append(options, o)
			}
		}
	}
	return options
}

// testsOf returns a nominee's test for each part that it suits. Where it can, it lends the grammar's, which has
// learnt from other reviews.
func (v *review) testsOf(n nominee) []*grants.Test {
	tests := make([]*grants.Test, len(v.rule.parts))
	for i, p := range v.rule.parts {
		switch {
		case p == n.part, p.principals == n.part.principals && p.resources == n.part.resources && !n.Reads(candidate.Context):
			tests[i] = n.test
		case v.generator.For(p.Shape).Suits(n.Candidate):
			tests[i] = v.universe.Compile(p.Shape, n.Node)
		}
	}
	return tests
}

// recompiled gives an option tests of its own: one that was lent may take a variable that it ignores to be of another type.
func (v *review) recompiled(o *option) *option {
	o.tests = v.compileOnPartsOf(o, o.Node)
	return o
}

// compileOnPartsOf returns an expression's test for each part that an option has one for.
func (v *review) compileOnPartsOf(o *option, node ast.IsNode) []*grants.Test {
	tests := make([]*grants.Test, len(o.tests))
	for i, p := range v.rule.parts {
		if o.tests[i] != nil {
			tests[i] = v.universe.Compile(p.Shape, node)
		}
	}
	return tests
}

// failsProbes reports whether more probes fail a condition than tolerance allows.
func (v *review) failsProbes(o *option) bool {
	var lines int64
	for part, p := range v.rule.parts {
		for _, i := range v.probes[part] {
			if q := &p.requests[i]; o.tests[part] != nil && q.meets(o.tests[part], o.readsContext()) == grants.No {
				lines += max(q.lines, 1)
			}
		}
	}
	return lines > v.tolerated
}

// phrase writes the condition so that it passes by the parts that it has no test for. It reports whether
// a product of types and actions picks out the others.
func (o *option) phrase() bool {
	parts := o.rule.parts
	tested := func(i int) bool { return o.tests[i] != nil }
	picked := make([]bool, len(parts))
	for i := range picked {
		picked[i] = true
	}
	var guards []ast.Node
	for _, a := range axes {
		values, narrows := a.values(parts, tested), false
		for i, p := range parts {
			if picked[i] && !slices.Contains(values, a.of(p.Shape)) {
				picked[i], narrows = false, true
			}
		}
		if narrows {
			guards = append(guards, a.among(values))
		}
	}
	for i := range parts {
		if picked[i] != tested(i) {
			return false
		}
	}
	if o.node = o.Node; len(guards) > 0 {
		for _, guard := range guards[1:] {
			guards[0] = guards[0].And(guard)
		}
		o.node = ast.IfThenElse(guards[0], ast.NewNode(o.Node), ast.True()).AsIsNode()
	}
	o.text = policy.Format(o.node)
	return true
}

// everywhere returns a candidate as a condition on all the parts of a rule that it suits.
func (s *search) everywhere(r *rule, c *candidate.Candidate) *option {
	o := &option{Candidate: c, rule: r, tests: make([]*grants.Test, len(r.parts))}
	for i, p := range r.parts {
		if s.generator.For(p.Shape).Suits(c) {
			o.tests[i] = s.universe.Compile(p.Shape, c.Node)
		}
	}
	return o
}
