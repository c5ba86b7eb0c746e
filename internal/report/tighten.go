package report

import (
	"io"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

const redactionNote = "Entity ids and context values are left out, except in rules and conditions, because `redact` is on."

// Tighten shows the changes and suggestions.
func Tighten(w io.Writer, t *workspace.Tightening, o Options) error {
	v := viewTightening(t, o)
	switch o.format() {
	case FormatText:
		return write(w, v.text())
	case FormatJSON:
		return writeJSON(w, v.json())
	case FormatMarkdown:
		return write(w, v.document().render(o))
	case FormatDiff:
		return writeDiff(w, v.Files, o)
	default:
		return o.unknownFormat("tighten", "text, json, markdown or diff")
	}
}

// A tightening is the view of a workspace.Tightening.
type tightening struct {
	tighten.Result
	log         *accesslog.Log
	regressions []diag.Finding
	written     bool
	options     Options
}

func viewTightening(t *workspace.Tightening, o Options) *tightening {
	v := &tightening{Result: *t.Result, log: t.Log, regressions: t.Regressions, written: t.Written, options: o}
	if o.Redact {
		v.Changes, v.Suggestions = each(v.Changes, redactChange), each(v.Suggestions, redactChange)
		v.Total, v.Stale.Examples = redactRemoval(v.Total), nil
		v.Silent = each(v.Silent, func(c tighten.Cohort) tighten.Cohort { c.Value = ""; return c })
		v.regressions = each(v.regressions, redactFinding)
		v.Notes = append(slices.Clip(v.Notes), redactionNote)
	}
	return v
}

func redactChange(c tighten.Change) tighten.Change {
	c.Removed, c.Failing.Examples = redactRemoval(c.Removed), nil
	return c
}

func redactRemoval(r tighten.Removal) tighten.Removal {
	r.Examples, r.Losers = nil, nil
	return r
}

// unused returns the permits that allow no logged request.
func (v *tightening) unused() []tighten.RuleUse {
	return slices.DeleteFunc(slices.Clone(v.Rules), func(r tighten.RuleUse) bool { return !isUnused(r) })
}

func isUnused(r tighten.RuleUse) bool { return r.Requests == 0 && r.Skipped == "" }

// skipped returns the permits that were not looked at.
func (v *tightening) skipped() []tighten.RuleUse {
	return slices.DeleteFunc(slices.Clone(v.Rules), func(r tighten.RuleUse) bool { return r.Skipped == "" })
}

// changedRules returns the names of the rules that have a change, each once.
func (v *tightening) changedRules() []string {
	return slices.Compact(each(v.Changes, func(c tighten.Change) string { return c.Rule.Name }))
}

// proposals returns the changes and then the suggestions.
func (v *tightening) proposals() []tighten.Change { return slices.Concat(v.Changes, v.Suggestions) }

// isSuggestion tells a condition that is only reported from one that is written.
func isSuggestion(c tighten.Change) bool { return c.Reason != "" && !c.Accepted }
