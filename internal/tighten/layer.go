package tighten

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// A layer is the exclusive access of one part, in one class of contexts in which it was used.
type layer struct {
	part int
	// rows holds the same resources in all layers of a type, with or without grants.
	rows []evidence.Row
}

// The work of one review is bounded by sampling resources. A few hundred rows give evidence to spare.
const (
	mostGrantsInView = 1 << 21
	fewestRows       = 200
	mostClasses      = 32
)

func (v *review) newView() *view {
	w := &view{search: v.search, rule: v.rule, sheets: map[string][]partSheet{}, trials: sync.OnceValue(v.newTrials)}
	w.elsewhere, w.tenancy = v.activityElsewhere(), v.rule.tenancy()
	samples := map[*grants.Domain][]evidence.Row{}
	for i, p := range v.rule.parts {
		if len(v.exclusive[i]) == 0 || p.principals.Listed == 0 {
			continue
		}
		if samples[p.resources] == nil {
			var sampled bool
			samples[p.resources], sampled = v.sampleResources(p.resources, max(fewestRows, mostGrantsInView/p.principals.Listed/len(v.rule.parts)))
			w.sampled = w.sampled || sampled
			for i, row := range samples[p.resources] {
				samples[p.resources][i].Elsewhere = w.elsewhere[p.resources][row.Resource]
			}
		}
		w.layers = append(w.layers, v.layersOf(i, samples[p.resources])...)
	}
	return w
}

func (v *review) activityElsewhere() map[*grants.Domain][]int32 {
	counts := map[*grants.Domain][]int32{}
	for part, p := range v.rule.parts {
		for _, d := range []*grants.Domain{p.principals, p.resources} {
			if counts[d] == nil {
				counts[d] = slices.Clone(v.activity[d])
			}
		}
		principals, resources := counts[p.principals], counts[p.resources]
		for _, i := range v.exclusive[part] {
			if q := &p.requests[i]; !q.kept() {
				principals[p.principals.Canonical(q.Principal)]--
				resources[p.resources.Canonical(q.Resource)]--
			}
		}
	}
	return counts
}

// sampleResources returns empty rows for the resources that the rule reaches: at most n each of those that
// were used, those seen only elsewhere, and those never seen.
func (v *review) sampleResources(d *grants.Domain, n int) (rows []evidence.Row, sampled bool) {
	used, reached := grants.NewBits(d.Len()), grants.NewBits(d.Len())
	for part, p := range v.rule.parts {
		if p.resources == d {
			reached.Or(p.mayBeUsed)
			for _, i := range v.exclusive[part] {
				used.Set(d.Canonical(p.requests[i].Resource))
			}
		}
	}
	strata := [3][]int32{make([]int32, 0, used.Count()), make([]int32, 0, reached.Count())}
	for r := range reached.All() {
		switch {
		case int(r) >= d.Listed:
		case used.Has(r):
			strata[0] = append(strata[0], r)
		case v.seen[d].Has(r):
			strata[1] = append(strata[1], r)
		default:
			strata[2] = append(strata[2], r)
		}
	}
	// Weights are relative to the used rows, whose uses are the only ones counted.
	share := min(1, float64(n)/float64(max(len(strata[0]), 1)))
	rows = make([]evidence.Row, 0, min(n, len(strata[0]))+min(n, len(strata[1]))+min(n, len(strata[2])))
	for i, stratum := range strata {
		due := share * float64(len(stratum))
		sample := spread(stratum, min(n, int(math.Ceil(due))))
		for _, r := range sample {
			rows = append(rows, evidence.Row{Resource: r, Weight: max(1, due/float64(len(sample))), Seen: i < 2})
		}
		sampled = sampled || len(sample) < len(stratum)
	}
	return rows, sampled
}

// unknownClass holds the requests without a context.
const unknownClass = -1

func (v *review) layersOf(part int, sample []evidence.Row) (layers []layer) {
	p := v.rule.parts[part]
	own, blockers := p.test, p.blockers()
	if p.loosened != nil {
		own = p.loosened
		for _, clause := range p.clauses {
			own = own.And(clause)
		}
	}
	classes, firsts := grants.ContextClasses(p.contexts, append(slices.Clone(blockers), own)...)
	rowOf := make([]int32, p.resources.Len())
	for i, row := range sample {
		rowOf[row.Resource] = int32(i + 1)
	}
	byClass := map[int32][]*request{}
	for _, i := range v.exclusive[part] {
		q := &p.requests[i]
		if q.kept() || rowOf[p.resources.Canonical(q.Resource)] == 0 {
			continue
		}
		class := int32(unknownClass)
		if context, known := p.contexts.AsListed(q.Context); known {
			class = classes[context]
		}
		byClass[class] = append(byClass[class], q)
	}
	busiest := slices.SortedFunc(maps.Keys(byClass), func(a, b int32) int { return cmp.Or(len(byClass[b])-len(byClass[a]), cmp.Compare(a, b)) })
	for _, class := range busiest[:min(len(busiest), mostClasses)] {
		contexts := spread(firsts, mostClasses)
		if class != unknownClass {
			contexts = firsts[class : class+1]
		}
		l := layer{part, exclusiveRows(sample, p.principals.Listed, own, blockers, contexts)}
		for _, q := range byClass[class] {
			row, principal := &l.rows[rowOf[p.resources.Canonical(q.Resource)]-1], p.principals.Canonical(q.Principal)
			if int(principal) < p.principals.Listed && row.Grants.Has(principal) {
				row.Uses = append(row.Uses, evidence.Use{Principal: principal, Occasions: 1 + math.Log(float64(q.lines))})
			}
		}
		layers = append(layers, l)
	}
	return layers
}

// exclusiveRows fills rows with the grants that own gives in some of the contexts, and no blocker in any.
func exclusiveRows(sample []evidence.Row, principals int, own *grants.Test, blockers []*grants.Test, contexts []int32) []evidence.Row {
	rows, everyone := slices.Clone(sample), grants.AllBits(principals)
	all, scratch := make(grants.Bits, len(everyone)*len(rows)), grants.NewBits(principals)
	for i := range rows {
		row := &rows[i]
		row.Grants = all[i*len(everyone) : (i+1)*len(everyone)]
		left := false
		for _, context := range contexts {
			if copy(scratch, everyone); own.Narrow(scratch, row.Resource, context) {
				row.Grants.Or(scratch)
				left = true
			}
		}
		for _, context := range contexts {
			for _, blocker := range blockers {
				left = left && blocker.Exclude(row.Grants, row.Resource, context)
			}
		}
	}
	return rows
}

func (l layer) narrowed(test *grants.Test) layer {
	l.rows = slices.Clone(l.rows)
	var room grants.Bits
	for i := range l.rows {
		row := &l.rows[i]
		if room == nil {
			room = make(grants.Bits, len(l.rows)*len(row.Grants))
		}
		words := copy(room, row.Grants)
		row.Grants, room = room[:words:words], room[words:]
		test.Narrow(row.Grants, row.Resource, 0)
		row.Uses = slices.DeleteFunc(slices.Clone(row.Uses), func(use evidence.Use) bool { return !row.Grants.Has(use.Principal) })
	}
	return l
}

// mergeLayers joins the layers that hold the same grants, so that a pair which goes unused under several
// actions is silent once and not several times. It drops the rows without grants.
func mergeLayers(parts []*part, layers []layer) (merged []layer) {
	for _, l := range layers {
		same := slices.IndexFunc(merged, func(m layer) bool {
			return parts[m.part].principals == parts[l.part].principals && parts[m.part].resources == parts[l.part].resources &&
				slices.EqualFunc(m.rows, l.rows, func(a, b evidence.Row) bool { return slices.Equal(a.Grants, b.Grants) })
		})
		if same < 0 {
			merged = append(merged, l)
			continue
		}
		merged[same].rows = slices.Clone(merged[same].rows)
		for i, row := range l.rows {
			merged[same].rows[i].Uses = slices.Concat(merged[same].rows[i].Uses, row.Uses)
		}
	}
	for i, m := range merged {
		if empty := func(row evidence.Row) bool { return !row.Grants.Any() }; slices.ContainsFunc(m.rows, empty) {
			merged[i].rows = slices.DeleteFunc(slices.Clone(m.rows), empty)
		}
		for j, row := range merged[i].rows {
			merged[i].rows[j].Uses = sumUses(row.Uses)
		}
	}
	return merged
}

func sumUses(uses []evidence.Use) (sums []evidence.Use) {
	if len(uses) < 2 {
		return uses
	}
	for _, use := range slices.SortedStableFunc(slices.Values(uses), func(a, b evidence.Use) int { return cmp.Compare(a.Principal, b.Principal) }) {
		if n := len(sums); n > 0 && sums[n-1].Principal == use.Principal {
			sums[n-1].Occasions += use.Occasions
		} else {
			sums = append(sums, use)
		}
	}
	return sums
}

// sampleRows returns empty rows for at most n of the resources that a part reaches.
func (p *part) sampleRows(n int) []evidence.Row {
	resources := spread(p.reachedResources(), n)
	rows := make([]evidence.Row, len(resources))
	for i, r := range resources {
		rows[i].Resource = r
	}
	return rows
}

func (p *part) reachedResources() []int32 { return listed(p.mayBeUsed, p.resources) }
