package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

const grantMeans = "A grant is one principal's permission to do one action on one resource."

// headline says what the changes take away.
func (v *tightening) headline() string {
	n, total := len(v.Changes), v.Total
	switch {
	case n == 0 && len(v.Suggestions) == 0 && total.Of == 0:
		return "Nothing to tighten, but no grant is known: conditions on attributes and groups need the entities."
	case n == 0 && len(v.Suggestions) == 0:
		return "Nothing to tighten: cinch found no further condition to propose."
	case n == 0:
		return "No changes, but " + english.Count(len(v.Suggestions), "suggestion") + " to look at."
	case total.Of == 0:
		return english.Count(n, "change") + agree(n, " narrows ", " narrow ") + english.Count(len(v.changedRules()), "rule") + "."
	}
	verb := agree(n, "removes", "remove")
	if total.ByContext {
		verb += agree(n, " or limits", " or limit")
	}
	return fmt.Sprintf("%s %s %s of all access: %s%s of %s.", english.Count(n, "change"), verb,
		percent(total.Grants, total.Of), about(total.Exact), english.Number(total.Grants), english.Count(total.Of, "grant"))
}

// safety says what the replay of the log showed: a claim, the counts behind it, and whether all is well.
func (v *tightening) safety() (claim, counts string, clean bool) {
	r := v.Replay
	claim = "No logged request breaks:"
	counts = english.Count(r.Allowed, "allowed request") + " " + inLogs(v.log) + agree(r.Allowed, " still passes.", " still pass.")
	switch {
	case r.GivenUp > 0:
		claim = english.Count(r.GivenUp, "logged request") + agree(r.GivenUp, " breaks:", " break:")
		counts = "the other " + counts
	case r.Allowed == 0:
		claim, counts = "No logged request could be replayed.", ""
	case r.Unverified > 0:
		claim = "No replayed request breaks:"
	default:
		counts = agree(r.Allowed, "the ", "all ") + counts
	}
	if r.Unverified > 0 {
		counts = strings.TrimSpace(counts + " " + english.Count(r.Unverified, "request") +
			" could not be replayed, for want of an entity or a context.")
	}
	return claim, counts, r.Allowed > 0 && r.GivenUp+r.Unverified == 0
}

// removal says how much of a rule's access a condition takes.
func removal(r tighten.Removal) string {
	if r.Of == 0 {
		return "access that the known entities do not show"
	}
	s := fmt.Sprintf("%s%s of %s (%s)", about(r.Exact), english.Number(r.Grants), english.Count(r.Of, "grant"), percent(r.Grants, r.Of))
	if r.ByContext {
		s += " to the contexts that meet the condition"
	}
	if r.Principals > 0 {
		s += ", across " + about(r.Exact) + english.Count(r.Principals, "principal") + " and " + english.Count(r.Resources, "resource")
	}
	return s
}

// impact tells what a change or a suggestion takes and what it leaves, with so many examples of what it takes.
func impact(m markup, c tighten.Change, examples int) []fact {
	var facts []fact
	if c.Reason != "" {
		label := "Held back"
		if c.Accepted {
			label = "Accepted despite"
		}
		facts = append(facts, fact{label: label, text: m.prose(sentence(c.Reason))})
	}
	takes := fact{label: "Removes", text: removal(c.Removed), examples: each(first(c.Removed.Examples, examples), m.request)}
	if c.Removed.ByContext {
		takes.label = "Limits"
	}
	if len(takes.examples) > 0 {
		takes.text += ", such as"
	}
	facts = append(facts, takes, fact{label: "Keeps", text: keeps(c)})
	if c.Failing.Count > 0 {
		facts = append(facts, failing(m, c))
	}
	if len(c.HandedOver) > 0 {
		facts = append(facts, fact{label: "Relies on", text: list(each(c.HandedOver, func(h tighten.Handover) string {
			return m.name(h.Rule.Name) + " to allow " + english.Count(h.Requests, "logged request")
		}))})
	}
	if c.Partner != "" {
		facts = append(facts, fact{label: "Goes with", text: m.code(c.Partner) + ", since each rule masks the other"})
	}
	if len(c.NewlyReads) > 0 {
		facts = append(facts, fact{label: "Newly reads", text: list(each(c.NewlyReads, m.name)) +
			", which the application must pass"})
	}
	return facts
}

func keeps(c tighten.Change) string {
	s := english.Count(c.Passing, "logged request")
	switch {
	case c.Unverified > 0:
		return s + "; " + english.Number(c.Unverified) + " more could not be checked, for want of an entity or a context"
	case c.Failing.Count == 0 && len(c.HandedOver) == 0 && c.Passing > 1:
		return "all " + s
	default:
		return s
	}
}

func failing(m markup, c tighten.Change) fact {
	f := fact{label: "Gives up", text: english.Count(c.Failing.Count, "logged request"), examples: loggedExamples(m, c.Failing)}
	if isSuggestion(c) {
		f.label = "Would deny"
	}
	return f
}

func confidence(c tighten.Change) string {
	if c.Confidence == tighten.None {
		return "no confidence"
	}
	return c.Confidence.String() + " confidence"
}

func evidence(m markup, c tighten.Change) fact {
	return fact{
		label:    "Evidence",
		text:     confidence(c),
		examples: each(c.Evidence.Sentences, func(s string) string { return m.prose(sentence(s)) }),
	}
}

// warnings are the reasons to doubt the logs, or the clauses that are already in place.
func (v *tightening) warnings(m markup) []fact {
	var facts []fact
	for _, f := range v.regressions {
		facts = append(facts, fact{label: "Locked out", text: m.name(place(f.Position)) + ": " + m.prose(sentence(f.Message))})
	}
	if len(v.Changes) > 0 && v.log != nil && len(v.log.Summary.Days) == 0 {
		facts = append(facts, fact{label: "No dates", text: "No record has a time, so " + m.name("min-history") +
			" could not be checked. Make sure that the logs span long enough to show rare use."})
	}
	for _, c := range v.Silent {
		group := "with one value of " + m.name(c.Attribute)
		if c.Value != "" {
			group = "with " + m.name(c.Attribute+" == "+c.Value)
		}
		facts = append(facts, fact{label: "Silent group", text: fmt.Sprintf(
			"None of the %s %s entities %s appears in the logs, which may not cover them.",
			english.Number(c.Entities), m.name(string(c.Type)), group)})
	}
	if n := v.Stale.Count; n > 0 {
		facts = append(facts, fact{
			label: "Stale",
			text: fmt.Sprintf("%s that the logs show as allowed %s denied already, by today's policy and entities.",
				english.Count(n, "request"), agree(n, "is", "are")),
			examples: loggedExamples(m, tighten.Requests{Count: n, Examples: first(v.Stale.Examples, 3)}),
		})
	}
	return facts
}

func (v *tightening) unusedRules(m markup) []string {
	return each(v.unused(), func(r tighten.RuleUse) string {
		s := m.name(r.Rule.Name) + " at " + m.name(place(r.Rule.Position))
		if r.Grants > 0 {
			s += ", with " + about(r.Exact) + english.Count(r.Grants, "grant")
		}
		return s
	})
}

func (v *tightening) notes(m markup) []string {
	// A template may have thousands of links, and gets one note.
	notes := slices.Compact(each(v.skipped(), func(r tighten.RuleUse) string {
		if r.Rule.Template != nil {
			return "Each link to " + m.name(r.Rule.Template.Name) + " was left alone: " + m.prose(sentence(r.Skipped))
		}
		return m.name(r.Rule.Name) + " was left alone: " + m.prose(sentence(r.Skipped))
	}))
	return append(notes, sentences(m, v.Notes)...)
}

// preamble matches the annotations before a rule's effect, and the comments among them.
var preamble = regexp.MustCompile(`^(?:\s+|//.*|@\s*\w+(?:\s*\(\s*"(?:[^"\\]|\\.)*"\s*\))?)+`)

// ruleLines returns a rule's text as the context of a clause: without annotations, the final semicolon,
// or the middle of a long rule. The lines are not yet safe.
func ruleLines(r *policy.Rule) []string {
	const most, longest = 12, 240
	text := strings.TrimSuffix(strings.TrimSpace(preamble.ReplaceAllString(r.Text(), "")), ";")
	margin, _ := r.File.Indentation(r.Span.Start)
	lines := each(strings.Split(strings.ReplaceAll(strings.TrimSpace(text), "\n"+margin, "\n"), "\n"), func(line string) string {
		return clip(strings.ReplaceAll(strings.TrimRight(line, " \t\r"), "\t", tab), longest)
	})
	if len(lines) > most {
		lines = append(append(lines[:most/2:most/2], "…"), lines[len(lines)-most/2+1:]...)
	}
	return lines
}

func clause(c tighten.Change) string { return "when { " + c.Condition + " }" }
