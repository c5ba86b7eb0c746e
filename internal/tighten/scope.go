package tighten

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// perScope is the price of dropping actions or types, beside that of picking which.
const perScope = 3.0

// fewestForUnused is how many requests a rule needs before an action that nobody uses is worth a mention.
const fewestForUnused = 20

// scopes returns the conditions that drop the actions or types which the rule is never used for.
func (v *review) scopes() (options []*option) {
	parts := v.rule.parts
	for _, a := range axes {
		used := a.values(parts, func(i int) bool { return len(parts[i].sure)+len(parts[i].unsure) > 0 })
		unused := a.values(parts, func(i int) bool { return !slices.Contains(used, a.of(parts[i].Shape)) && v.grantsAlone(parts[i]) })
		if len(unused) == 0 {
			continue
		}
		price := perScope + math.Log2(float64(len(used)+len(unused)))
		var shunned, unknown []types.EntityUID
		least, leastOfAll := math.Inf(1), math.Inf(1)
		for _, value := range unused {
			bits, usedElsewhere := v.shunning(a, value)
			if leastOfAll = min(leastOfAll, bits); bits-price >= highScore {
				shunned, least = append(shunned, value), min(least, bits)
			} else if !usedElsewhere {
				unknown = append(unknown, value)
			}
		}
		if len(shunned) > 0 {
			options = append(options, v.dropping(a, shunned, least, price))
		}
		switch all := len(shunned) == len(unused); {
		case len(unknown) > 0 && v.lines >= fewestForUnused:
			o := v.dropping(a, slices.Concat(shunned, unknown), 0, price)
			o.held = &hold{risky, fmt.Sprintf("the log shows no use of %s by anyone, so it may be rare rather than unneeded", a.names(unknown))}
			options = append(options, o)
		case !all && leastOfAll > price:
			options = append(options, v.dropping(a, unused, leastOfAll, price))
		}
	}
	return options
}

// grantsAlone reports whether a part has exclusive access, as far as a sample shows.
func (v *review) grantsAlone(p *part) bool {
	return !p.test.Never() && (v.NoEntities || p.grantsAny(p.test, p.blockers()))
}

// shunning returns the evidence that the rule's users have no need of an action or a type. It is the lesser
// of two: by the share of principals that use it under other rules, and by its share of their requests.
func (v *review) shunning(a axis, value types.EntityUID) (bits float64, usedElsewhere bool) {
	type crowd struct{ all, of, own grants.Bits }
	crowds := map[*grants.Domain]*crowd{}
	var requests, ofValue, own int
	for part, p := range v.rule.parts {
		c := crowds[p.principals]
		if c == nil {
			n := p.principals.Len()
			c = &crowd{grants.NewBits(n), grants.NewBits(n), grants.NewBits(n)}
			crowds[p.principals] = c
		}
		isValue := a.of(p.Shape) == value
		for _, q := range p.requests {
			principal := p.principals.Canonical(q.Principal)
			c.all.Set(principal)
			if requests++; isValue {
				c.of.Set(principal)
				ofValue++
			}
		}
		for _, i := range v.exclusive[part] {
			if q := &p.requests[i]; !p.mayBeAnothers(q) {
				c.own.Set(p.principals.Canonical(q.Principal))
				own++
			}
		}
	}
	var everyone, itsUsers, users int
	for _, c := range crowds {
		everyone, itsUsers, users = everyone+c.all.Count(), itsUsers+c.of.Count(), users+c.own.Count()
	}
	return min(evidence.Share(float64(itsUsers)/float64(everyone), users), evidence.Share(float64(ofValue)/float64(requests), own)), ofValue > 0
}

// dropping returns the condition that takes some values of an axis from the rule.
func (v *review) dropping(a axis, dropped []types.EntityUID, bits, price float64) *option {
	parts := v.rule.parts
	kept := a.values(parts, func(i int) bool { return !slices.Contains(dropped, a.of(parts[i].Shape)) })
	c := candidate.NewScope(a.among(kept), price)
	o := &option{Candidate: c, rule: v.rule, node: c.Node, text: c.Text(), price: price}
	for _, p := range parts {
		o.tests = append(o.tests, v.universe.Compile(p.Shape, c.Node))
	}
	o.weight.Bits, o.weight.Removes = bits, true
	o.weight.scope = fmt.Sprintf("None of the rule's %s involves %s", english.Count(v.lines, "logged request"), a.names(dropped))
	if bits > 0 {
		o.weight.scope += ", which other rules are in regular use for"
	}
	return o
}

func (a axis) names(values []types.EntityUID) string {
	names := make([]string, len(values))
	for i, value := range values {
		if names[i] = string(value.Type); a == byAction {
			names[i] = policy.FormatValue(value)
		}
	}
	return strings.Join(names, " or ")
}
