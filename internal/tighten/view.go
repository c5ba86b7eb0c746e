package tighten

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// A view is a rule's exclusive access beside its use, ready for conditions to be weighed against.
type view struct {
	*search
	rule   *rule
	layers []layer
	// elsewhere counts each entity's requests that are not exclusive to the rule.
	elsewhere map[*grants.Domain][]int32
	// tenancy holds the terms that the rule equates between principal and resource.
	tenancy [][2]string
	// sampled says that the layers hold only some of the resources.
	sampled bool
	// trials is by part. It is made at first need.
	trials func() [][]trial
	// given, if set, is a condition on entities that is taken to be part of the rule.
	given *option
	// sheets is keyed by the parts that they cover.
	sheets map[string][]partSheet
}

// A partSheet is a sheet with one of the parts that it stands for.
type partSheet struct {
	*evidence.Sheet
	part int
}

// assuming returns the view as it would be with another condition added first. Conditions on entities and
// those on the context are taken to say nothing about each other.
func (w *view) assuming(o *option) *view {
	narrowed := *w
	switch {
	case o.Kind == candidate.Scope:
	case o.readsContext():
		trials := w.narrowTrials(o)
		narrowed.trials = func() [][]trial { return trials }
	default:
		narrowed.given, narrowed.sheets = o, map[string][]partSheet{}
	}
	return &narrowed
}

func (w *view) weigh(o *option) weight { return w.weighAbove(o, 0) }

// weighAbove may understate evidence of no more than floor bits.
func (w *view) weighAbove(o *option, floor float64) weight {
	if o.Kind == candidate.Scope {
		return o.weight
	}
	if o.readsContext() {
		return w.weighContexts(o)
	}
	var cuts []evidence.Cut
	var units [2]*candidate.Term
	for _, sheet := range w.sheetsOf(o) {
		p := w.rule.parts[sheet.part]
		units = w.unitsOf(o, sheet.part)
		principal, resource := units[candidate.Principal], units[candidate.Resource]
		cut := evidence.Cut{
			Sheet: sheet.Sheet, Test: o.tests[sheet.part], PrincipalUnit: principal.Column, ResourceUnit: resource.Column,
			PrincipalGroups: principal.Parent != nil, ResourceGroups: resource.Parent != nil,
		}
		if !cut.PrincipalGroups {
			cut.Coverage = w.coverage(o.Candidate, p.principals, w.generator.For(p.Shape))
		}
		cuts = append(cuts, cut)
	}
	return weight{Weight: evidence.Weigh(cuts, floor), units: units, sampled: w.sampled}
}

// refutes is a quick way to learn that weigh would find no evidence.
func (w *view) refutes(o *option) bool {
	if o.readsContext() {
		return false
	}
	var cuts []evidence.Cut
	for _, sheet := range w.sheetsOf(o) {
		cuts = append(cuts, evidence.Cut{Sheet: sheet.Sheet, Test: o.tests[sheet.part]})
	}
	return evidence.Refuted(cuts)
}

// sheetsOf returns the sheets of the parts that a condition applies to.
func (w *view) sheetsOf(o *option) []partSheet {
	key := make([]byte, len(o.tests))
	for i, test := range o.tests {
		if test != nil {
			key[i] = 1
		}
	}
	sheets, known := w.sheets[string(key)]
	if known {
		return sheets
	}
	layers := slices.DeleteFunc(slices.Clone(w.layers), func(l layer) bool { return o.tests[l.part] == nil })
	if w.given != nil {
		for i, l := range layers {
			if test := w.given.tests[l.part]; test != nil {
				layers[i] = l.narrowed(test)
			}
		}
	}
	for _, l := range mergeLayers(w.rule.parts, layers) {
		principals := w.rule.parts[l.part].principals
		sheets = append(sheets, partSheet{evidence.NewSheet(l.rows, w.seen[principals], w.elsewhere[principals]), l.part})
	}
	w.sheets[string(key)] = sheets
	return sheets
}

// exposed returns the principals or the resources of one type that have a grant in the view.
func (w *view) exposed(root candidate.Root, d *grants.Domain) grants.Bits {
	members := grants.NewBits(d.Listed)
	for _, l := range w.layers {
		if w.rule.parts[l.part].domain(root) != d {
			continue
		}
		for _, row := range l.rows {
			if root == candidate.Principal {
				members.Or(row.Grants)
			} else if row.Grants.Any() {
				members.Set(row.Resource)
			}
		}
	}
	return members
}

func (t *traffic) domain(root candidate.Root) *grants.Domain {
	return [...]*grants.Domain{candidate.Principal: t.principals, candidate.Resource: t.resources, candidate.Context: t.contexts}[root]
}
