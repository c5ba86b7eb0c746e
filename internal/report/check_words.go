package report

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// headline says what the change does, the worst first.
func (v *checking) headline() string {
	var effects []string
	if r := v.Broken; r != nil && r.Count > 0 {
		effects = append(effects, "breaks "+english.Count(r.Count, "logged request"))
	}
	if v.KeptRequests != nil && v.KeptRequests.Count > 0 || v.KeptGrants != nil && v.KeptGrants.Grants > 0 {
		effects = append(effects, "takes away access that must be kept")
	}
	if a := v.Gained; a != nil && a.Grants > 0 {
		effects = append(effects, "adds "+grants(a))
	}
	if a := v.Lost; a != nil && a.Grants > 0 {
		effects = append(effects, "removes "+grants(a))
	}
	if r := v.Unblocked; r != nil && r.Count > 0 {
		effects = append(effects, "allows "+english.Count(r.Count, "logged denial"))
	}
	switch {
	case len(effects) > 0:
		return "This change " + list(effects)
	case v.Gained == nil && len(v.Rules) > 0:
		return "This change touches " + english.Count(len(v.Rules), "rule") + "; who gains or loses access is not known"
	case v.Gained == nil && len(v.findings(true)) > 0:
		return "Who gains or loses access by this change is not known"
	case v.Gained == nil:
		return "No rule changes"
	case len(v.Rules) > 0:
		return "This change touches " + english.Count(len(v.Rules), "rule") + ", and none of today's entities gains or loses access"
	default:
		return "No rule changes, and nobody gains or loses access"
	}
}

func grants(a *compare.Access) string { return about(a.Exact) + english.Count(a.Grants, "grant") }

// replayed reassures where the log shows no breakage, and says what it could not show.
func (v *checking) replayed() string {
	switch r := v.Broken; {
	case r == nil || r.Count+r.Unverified == 0 && len(v.Rules) == 0:
		return ""
	case r.Unverified > 0:
		return english.Count(r.Unverified, "logged request") + " may break but could not be replayed, for want of an entity or a context."
	case r.Count == 0:
		return "No request " + inLogs(v.log) + " breaks."
	default:
		return ""
	}
}

func (v *checking) verdict() string {
	s := "The check passes"
	if v.failed {
		s = "The check fails"
	}
	if counts := severityCounts(v.findings(true)); counts != "" {
		s += ", with " + counts
	}
	return s + "."
}

func (v *checking) notes(m markup) []string {
	return slices.Concat(sentences(m, v.Notes), skippedChecks(m, v.Skipped))
}

// ruleChanges lists the rules by what happened to them.
func (v *checking) ruleChanges(m markup) []fact {
	const shown = 20
	names := map[string][]string{}
	for _, c := range v.Rules {
		kind, rule := ruleChange(c)
		names[kind] = append(names[kind], m.name(rule.Name))
	}
	var facts []fact
	for _, f := range []fact{{label: "Added", text: "added"}, {label: "Edited", text: "edited"}, {label: "Removed", text: "removed"}} {
		all := names[f.text]
		if len(all) > shown {
			all = append(all[:shown], english.Number(len(all)-shown)+" more")
		}
		if len(all) > 0 {
			facts = append(facts, fact{label: f.label, text: list(all)})
		}
	}
	return facts
}

// An effect is one way in which decisions change, with an entry for each cause.
type effect struct {
	title, aside string
	color        color
	entries      []entry
}

type entry struct {
	text     string
	examples []string
}

func (v *checking) effects(m markup) []effect {
	const today = "among today's entities"
	effects := []effect{
		{"Broken requests", "allowed in the logs, denied after this change", red, requestEntries(m, v.Broken)},
		{"Kept access lost", "listed under keep, denied after this change", red,
			slices.Concat(requestEntries(m, v.KeptRequests), accessEntries(m, v.KeptGrants))},
		{"Access gained", today, yellow, accessEntries(m, v.Gained)},
		{"Denials now allowed", "denied in the logs, allowed after this change", yellow, requestEntries(m, v.Unblocked)},
		{"Access lost", today, blue, accessEntries(m, v.Lost)},
	}
	return slices.DeleteFunc(effects, func(e effect) bool { return len(e.entries) == 0 })
}

const examplesPerGroup = 3

func requestEntries(m markup, r *compare.Requests) []entry {
	if r == nil {
		return nil
	}
	return each(r.Groups, func(g compare.RequestGroup) entry {
		shown := tighten.Requests{Count: g.Count, Examples: first(g.Examples, examplesPerGroup)}
		return entry{m.strong(english.Count(g.Count, "request")) + " by " + english.Count(g.Principals, "principal") + cause(m, g.Cause), loggedExamples(m, shown)}
	})
}

func accessEntries(m markup, a *compare.Access) []entry {
	if a == nil {
		return nil
	}
	return each(a.Groups, func(g compare.AccessGroup) entry {
		return entry{
			m.strong(about(a.Exact)+english.Count(g.Grants, "grant")) + " of " + m.name(string(g.Principal)) + " → " +
				m.name(string(g.Action.ID)) + " → " + m.name(string(g.Resource)) +
				" (" + english.Count(g.Principals, "principal") + ", " + english.Count(g.Resources, "resource") + ")" + cause(m, g.Cause),
			each(first(g.Examples, examplesPerGroup), m.request),
		}
	})
}

func cause(m markup, c compare.Cause) string {
	switch {
	case c.Rule == nil:
		return ""
	case c.Removed:
		return ", because " + m.name(c.Rule.Name) + " is gone"
	default:
		return ", because of " + m.name(c.Rule.Name) + " at " + m.name(place(c.Rule.Position))
	}
}
