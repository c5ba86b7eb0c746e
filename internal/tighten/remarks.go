package tighten

import (
	"fmt"
	"slices"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
)

// remarks tells what weakened the search or left a rule as it is, where no suggestion does.
func (s *search) remarks() (notes []string) {
	var missing int64
	for _, t := range s.traffic {
		for _, q := range t.requests {
			if q.deleted {
				missing += q.lines
			}
		}
	}
	if !s.NoEntities && float64(missing) > s.MaxUnverified*float64(s.Log.Summary.Allowed) {
		notes = append(notes, fmt.Sprintf("In %s of the %s, the principal or the resource is not among the entities, so few conditions can be checked on them. The export may be old or partial.",
			english.Number(missing), english.Count(s.Log.Summary.Allowed, "allowed request")))
	}
	for _, name := range s.generator.IgnoredInVain() {
		notes = append(notes, fmt.Sprintf("There is no attribute %q, which ignore-attributes names. If it is misspelt, conditions may use the real one.", name))
	}
	first := map[string]*rule{}
	for _, r := range s.rules {
		if r.skipped != "" {
			continue
		}
		if meaning := grants.Meaning(r.Rule); first[meaning] == nil {
			first[meaning] = r
		} else if len(r.added)+len(first[meaning].added) == 0 {
			notes = append(notes, fmt.Sprintf("The rule %s repeats %s, so each hides what the other allows. Delete one to have the other tightened.", r.Name, first[meaning].Name))
		}
		if len(r.added) == 0 && slices.ContainsFunc(r.options, func(o *option) bool { return o.held == protected && o.confidence() >= s.MinConfidence }) {
			notes = append(notes, fmt.Sprintf("The log supports a condition on the rule %s, but %s.", r.Name, protected.reason))
		}
	}
	return notes
}
