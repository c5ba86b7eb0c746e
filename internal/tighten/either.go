package tighten

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// The search for "this or that" pairs the plainest candidates, and weighs the most promising few.
const (
	mostSides    = 100
	mostEithers  = 6
	eitherProbes = 128
)

// eithers returns conditions with two sides, such as the owner or the team, for a rule that no single test fits.
func (v *review) eithers() (options []*option) {
	busiest := 0
	for part, requests := range v.exclusive {
		if len(requests) > len(v.exclusive[busiest]) {
			busiest = part
		}
	}
	p, probes := v.rule.parts[busiest], v.probes[busiest]
	probes = slices.DeleteFunc(slices.Clone(probes[:min(len(probes), eitherProbes)]), func(i int32) bool { return p.requests[i].deleted })
	entries, sample := v.generator.For(p.Shape).Plain(), newCrossing(p.traffic, probes, p.test)
	halves := v.halves(p, entries[:min(len(entries), mostSides)], sample)
	relations := slices.DeleteFunc(slices.Clone(halves), func(h half) bool { return h.oneTerm() })
	var tried []couple
	for _, c := range sample.couples(relations, halves) {
		if len(tried) == mostEithers {
			break
		}
		if slices.ContainsFunc(tried, func(t couple) bool { return t.a == c.b && t.b == c.a }) {
			continue
		}
		tried = append(tried, c)
		if o := v.either(c); o != nil {
			options = append(options, o)
		}
	}
	return options
}

// either returns a couple as one condition, if each side has high evidence where the other does not hold.
// Otherwise one good side would lend its evidence to any accident that covers the rest.
func (v *review) either(c couple) *option {
	o := v.everywhere(v.rule, candidate.NewEither(c.a.Candidate, c.b.Candidate))
	if o.price = c.a.price + c.b.price; !o.phrase() {
		return nil
	}
	on := func(side *option, node ast.IsNode) *option {
		return &option{Candidate: side.Candidate, rule: v.rule, price: side.price, tests: v.compileOnPartsOf(o, node)}
	}
	for _, sides := range [][2]*option{{c.a, c.b}, {c.b, c.a}} {
		side, otherwise := on(sides[0], sides[0].Node), on(sides[1], ast.Not(ast.NewNode(sides[1].Node)).AsIsNode())
		if side.weight = v.view.assuming(otherwise).weigh(side); side.score() < highScore || v.aftermath(side) != nil {
			return nil
		}
	}
	o.weight = v.view.weigh(o)
	return o
}
