package tighten

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// mostOptions is how many of a rule's conditions are judged. The rest have less evidence than all of these.
const mostOptions = 24

// mostDoubt is the highest odds, against a condition, that a rival which keeps more is the right one.
const mostDoubt = 0.25

// judge finds a reason to hold back, if there is one, for each option down to the first that has none.
func (v *review) judge(ctx context.Context, options []*option) []*option {
	scopes := slices.DeleteFunc(slices.Clone(options), func(o *option) bool { return o.Kind != candidate.Scope })
	if len(options) > mostOptions {
		options = options[:mostOptions]
		options = append(options, slices.DeleteFunc(scopes, func(o *option) bool { return slices.Contains(options, o) })...)
	}
	contest := &contest{view: v.view, assumed: map[*option]*view{}}
	for i, o := range options {
		for _, objection := range []func() *hold{
			func() *hold { return v.bar(ctx, o) },
			func() *hold { return o.held },
			func() *hold { return v.aftermath(o) },
			func() *hold { return v.risk(o) },
			func() *hold { return contest.standsIn(o, options[:i]) },
			func() *hold { return v.weakness(o) },
			func() *hold { return contest.doubt(o, options) },
			v.shortLog,
			v.briefUse,
		} {
			if held := objection(); held != nil {
				o.held = held
				break
			}
		}
		if o.held == nil {
			return options
		}
	}
	v.rule.suggestions = contest.distinct(options)
	return options
}

func (v *review) weakness(o *option) *hold {
	if o.confidence() >= v.MinConfidence {
		return nil
	}
	return &hold{weak, fmt.Sprintf("the evidence is %s and min-confidence is %s: with this little use, the log could fit it by accident", o.confidence(), v.MinConfidence)}
}

// A contest sets a rule's options against each other.
type contest struct {
	view    *view
	assumed map[*option]*view
}

// given returns the evidence that is left for one condition once another is part of the rule.
func (c *contest) given(o, other *option) weight {
	if c.assumed[other] == nil {
		c.assumed[other] = c.view.assuming(other)
	}
	return c.assumed[other].weigh(o)
}

// explainedBy reports whether a condition's evidence is all borrowed from another.
func (c *contest) explainedBy(o, other *option) bool {
	return o.Kind != candidate.Scope && c.given(o, other).Bits <= max(o.price, 0)
}

// standsIn holds back a condition that only echoes a better one which is held back itself. An attribute that
// the action writes is the exception: it is the echo, of the relation that decides who may write it.
func (c *contest) standsIn(o *option, better []*option) *hold {
	for _, other := range better {
		// The sides of an either have evidence of their own, even where one alone is a near miss.
		independent := other.unusable || other.aftermath && !o.oneTerm() || o.Kind == candidate.Either && other.fit.failing > o.fit.failing
		if other.held.kind < risky || independent || !c.explainedBy(o, other) {
			continue
		}
		if o.oneTerm() {
			return &hold{barred, fmt.Sprintf("it only stands in for `%s`", other.text)}
		}
		return &hold{doubted, fmt.Sprintf("all its evidence is borrowed from `%s`, which is held back", other.text)}
	}
	return nil
}

// mostRivals is how many of the next best conditions may cast doubt on one.
const mostRivals = 8

// doubt holds back a condition if the log cannot tell it from rivals that keep some of what it removes.
// Each rival is set against two possibilities: that the condition alone is meant, and that both are.
func (c *contest) doubt(o *option, options []*option) *hold {
	var odds, most float64
	var strongest *option
	for _, rival := range options[:min(len(options), mostRivals)] {
		if rival == o || rival.score() < o.score()-highScore || rival.fit.failing > o.fit.failing ||
			rival.Kind == candidate.Scope || o.Kind == candidate.Scope || rival.held != nil && rival.held.kind >= risky {
			continue
		}
		if rest := c.given(o, rival); rest.Removes {
			these := 1 / (math.Exp2(o.score()-rival.score()) + math.Exp2(rest.Bits-max(o.price, 0)))
			if odds += these; these > most {
				most, strongest = these, rival
			}
		}
	}
	if odds <= mostDoubt || c.view.MinConfidence == Low {
		return nil
	}
	return &hold{doubted, fmt.Sprintf("the log fits `%s` about as well, which keeps some of the access that this removes", strongest.text)}
}

// mostSuggestions is how many are shown for one rule.
const mostSuggestions = 3

// distinct returns the options worth suggesting: those that are not echoes of better ones.
func (c *contest) distinct(options []*option) (suggestions []*option) {
	for _, o := range options {
		echoes := func(better *option) bool { return better.fit.failing <= o.fit.failing && c.explainedBy(o, better) }
		// One grade under the setting is worth a look. Further down, most are accidents.
		wanted := len(suggestions) < mostSuggestions && o.confidence() >= max(c.view.MinConfidence-1, Low)
		if o.held.kind != barred && (wanted || o.Kind == candidate.Scope && o.held.kind == risky) && !slices.ContainsFunc(suggestions, echoes) {
			suggestions = append(suggestions, o)
		}
	}
	return suggestions
}
