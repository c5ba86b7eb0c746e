package tighten

import (
	"fmt"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// evidence puts a condition's weight into words.
func (o *option) evidence() Evidence {
	e, w := Evidence{Bits: o.weight.Bits + o.corroborated, Price: o.charge()}, o.weight
	say := func(format string, args ...any) { e.Sentences = append(e.Sentences, fmt.Sprintf(format, args...)) }
	if w.scope != "" {
		say("%s.", w.scope)
	}
	for root, tally := range []evidence.Tally{candidate.Principal: w.Principals, candidate.Resource: w.Resources} {
		if tally.Bits > 0 {
			say("The rule reaches %s that the log covers. The condition keeps %s, of which %s used the rule, and shuts out the other %s.",
				o.units(candidate.Root(root), tally.All), english.Number(tally.Kept), english.Number(tally.Used), english.Number(tally.All-tally.Kept))
		}
	}
	if w.Pairs.Bits > 0 {
		say("The condition keeps %s of the %s of a principal and a resource that both appear in the log, yet %s that were used lie among them.",
			english.Number(w.Pairs.Kept), english.Count(w.Pairs.All, "pair"), allOr(w.Pairs.Used, o.fit.failing == 0))
	}
	if w.contexts.Bits > 0 {
		say("The requests of %s came with a context that meets it, which the action's contexts in general would not explain.",
			english.Count(w.contexts.Used, "principal"))
	}
	if o.corroborated > 0 {
		say("The use of another rule points to the same test.")
	}
	if w.sampled {
		say("These counts are from a sample of the resources.")
	}
	if o.partner != nil {
		say("The rule %s allowed the same requests, so the two were judged together.", o.partner.rule.Name)
	}
	return e
}

func allOr(n int, all bool) string {
	if all {
		return "all " + english.Number(n)
	}
	return english.Number(n) + " of those"
}

// units names what the evidence counts for a variable.
func (o *option) units(root candidate.Root, n int) string {
	if unit := o.weight.units[root]; unit != nil && unit.Parent != nil {
		return english.Count(n, "value") + " of " + unit.Text
	}
	return english.Count(n, [...]string{candidate.Principal: "principal", candidate.Resource: "resource"}[root])
}

// mostRivalsShown is how many other conditions an account of one lists.
const mostRivalsShown = 5

func (o *option) rivalsAmong(options []*option) (rivals []Rival) {
	for _, other := range options {
		if other == o || len(rivals) == mostRivalsShown {
			continue
		}
		rival := Rival{Condition: other.text, Score: o.strength() + other.score() - o.score()}
		switch {
		case other.fit.failing > o.fit.failing:
			rival.Lost = english.Count(other.fit.failing, "logged request") + " would be denied"
		case other.score() >= o.score() && other.held != nil:
			rival.Lost = other.held.reason
		case other.weight.Bits >= o.weight.Bits:
			rival.Lost = "it explains the log as well, but is the less natural condition"
		default:
			rival.Lost = "it leaves more of the unused access unexplained"
		}
		rivals = append(rivals, rival)
	}
	return rivals
}
