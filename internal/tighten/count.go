package tighten

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// countingBudget is the work, in operations on a word, that all counts share before they turn to samples.
// It takes a few seconds.
const countingBudget = 6e9

// fewestCountedClasses is how many classes of contexts a count goes through, whatever its budget.
const fewestCountedClasses = 256

// A narrowing keeps some of a row's principals, and reports whether any are left.
type narrowing func(row grants.Bits, resource, context int32) bool

// A sweep says what to count on one shape.
type sweep struct {
	*traffic
	// reached holds the resources that can have grants.
	reached []int32
	// tests holds all that the narrowings evaluate.
	tests []*grants.Test
	// allowed finds the grants, and each of lost, in order, finds those of them that go.
	allowed narrowing
	lost    []narrowing
}

// count adds up sweeps that have the same number of losses. It returns the grants, and a removal for each loss.
func count(ctx context.Context, sweeps []sweep, losses int, budget float64) (all Removal, removals []Removal) {
	tallies := make([]tally, losses)
	all.Exact = true
	grantsInAll := 0.0
	for _, sw := range sweeps {
		_, contexts := grants.ContextClasses(sw.contexts, sw.tests...)
		cost := float64(sw.principals.Listed/64+1) * float64(2+losses)
		for _, test := range sw.tests {
			cost += float64(test.Cost())
		}
		rows := budget / float64(len(sweeps)) / cost
		classes := max(fewestCountedClasses, int(rows/float64(max(len(sw.reached), fewestRows))))
		all.Exact = all.Exact && len(contexts) <= classes
		contexts = spread(contexts, classes)
		affordable := max(fewestRows, int(rows/float64(len(contexts))))
		// Spread even where all are counted, so that the first examples differ.
		sample := spread(sw.reached, affordable)
		all.Exact = all.Exact && len(sample) == len(sw.reached)
		grantsInAll += sw.run(ctx, sample, contexts, tallies)
	}
	all.Of = int64(math.Round(grantsInAll))
	for _, t := range tallies {
		removals = append(removals, t.removal(all))
	}
	return all, removals
}

func (sw sweep) run(ctx context.Context, sample, contexts []int32, tallies []tally) (grantsInAll float64) {
	weight := float64(len(sw.reached)) / float64(max(len(sample), 1))
	everyone := grants.AllBits(sw.principals.Listed)
	row, scratch, allowed := slices.Clone(everyone), slices.Clone(everyone), slices.Clone(everyone)
	// lost holds, by loss, the principals that lose the resource at hand, and losing the resources that anyone loses.
	lost, losing := make([]grants.Bits, len(tallies)), make([]grants.Bits, len(tallies))
	for i := range lost {
		lost[i], losing[i] = grants.NewBits(sw.principals.Listed), grants.NewBits(sw.resources.Listed)
	}
	// Counting in the order of resources reads each column from end to end. Examples keep the sample's order.
	inOrder := grants.NewBits(sw.resources.Listed)
	for _, resource := range sample {
		inOrder.Set(resource)
	}
	for resource := range inOrder.All() {
		if ctx.Err() != nil {
			break
		}
		clear(allowed)
		for _, c := range contexts {
			if copy(row, everyone); !sw.allowed(row, resource, c) {
				continue
			}
			allowed.Or(row)
			for i, lose := range sw.lost {
				if copy(scratch, row); lose != nil && lose(scratch, resource, c) {
					lost[i].Or(scratch)
				}
			}
		}
		grantsInAll += weight * float64(allowed.Count())
		for i := range lost {
			if lost[i].Any() {
				tallies[i].add(sw.traffic, lost[i], resource, weight)
				losing[i].Set(resource)
				clear(lost[i])
			}
		}
	}
	for i, lose := range sw.lost {
		sw.illustrate(&tallies[i], lose, slices.DeleteFunc(slices.Clone(sample), func(r int32) bool { return !losing[i].Has(r) }), contexts)
	}
	return grantsInAll
}

// illustrate takes an example from each of the first few resources, which must all be lost to somebody.
func (sw sweep) illustrate(t *tally, lose narrowing, resources, contexts []int32) {
	for _, resource := range resources[:min(len(resources), mostExamples)] {
		for _, c := range contexts {
			if row := grants.AllBits(sw.principals.Listed); sw.allowed(row, resource, c) && lose(row, resource, c) {
				t.show(sw.traffic, row, resource, c)
				break
			}
		}
	}
}

// How many examples and losers a removal shows.
const (
	mostExamples = 5
	mostLosers   = 5
)

// mostItemised is how many lost grants are counted principal by principal. Past it, nobody is named as losing most.
const mostItemised = 1 << 21

// A tally adds up one loss.
type tally struct {
	grants     float64
	principals map[*grants.Domain]grants.Bits
	resources  map[*grants.Domain][]float64
	byLoser    map[*grants.Domain]*grants.Counter
	// examples holds some for each shape.
	examples map[schema.Shape][]Example
}

// show takes an example from a row, by a principal that is in none yet if there is one.
func (t *tally) show(tr *traffic, lost grants.Bits, resource, context int32) {
	have := t.examples[tr.Shape]
	losers := spread(slices.Collect(lost.All()), mostExamples+1)
	example := Example{Action: tr.Action, Resource: tr.resources.UID(resource), Context: tr.contexts.Record(context)}
	for _, p := range losers {
		example.Principal = tr.principals.UID(p)
		if !slices.ContainsFunc(have, func(e Example) bool { return e.Principal == example.Principal }) {
			break
		}
	}
	t.examples[tr.Shape] = append(have, example)
}

func (t *tally) add(tr *traffic, lost grants.Bits, resource int32, weight float64) {
	if t.examples == nil {
		*t = tally{
			principals: map[*grants.Domain]grants.Bits{}, resources: map[*grants.Domain][]float64{},
			byLoser: map[*grants.Domain]*grants.Counter{}, examples: map[schema.Shape][]Example{},
		}
	}
	if t.principals[tr.principals] == nil {
		t.principals[tr.principals], t.byLoser[tr.principals] = grants.NewBits(tr.principals.Listed), grants.NewCounter(len(lost))
	}
	if t.resources[tr.resources] == nil {
		t.resources[tr.resources] = make([]float64, tr.resources.Listed)
	}
	t.principals[tr.principals].Or(lost)
	t.resources[tr.resources][resource] = weight
	if t.grants += weight * float64(lost.Count()); t.grants <= mostItemised {
		t.byLoser[tr.principals].Add(lost, weight)
	}
}

func (t *tally) removal(all Removal) Removal {
	r := Removal{Grants: int64(math.Round(t.grants)), Of: all.Of, Exact: all.Exact}
	for _, principals := range t.principals {
		r.Principals += int64(principals.Count())
	}
	for d, weights := range t.resources {
		sum := 0.0
		for _, weight := range weights {
			sum += weight
		}
		r.Resources += min(int64(math.Round(sum)), int64(d.Listed))
	}
	shapes := slices.SortedFunc(maps.Keys(t.examples), schema.Shape.Compare)
	for round := range mostExamples {
		for i, shape := range shapes {
			if examples := t.examples[shape]; round < len(examples) && len(r.Examples) < mostExamples {
				r.Examples = append(r.Examples, examples[(round+i)%len(examples)])
			}
		}
	}
	if t.grants <= mostItemised {
		r.Losers = t.losers()
	}
	return r
}

func (t *tally) losers() (losers []Loser) {
	for d, counts := range t.byLoser {
		for p, n := range counts.Sums() {
			if n > 0 {
				losers = append(losers, Loser{d.UID(int32(p)), int64(math.Round(n))})
			}
		}
	}
	slices.SortFunc(losers, func(a, b Loser) int {
		return cmp.Or(cmp.Compare(b.Grants, a.Grants), schema.CompareUIDs(a.Principal, b.Principal))
	})
	return losers[:min(len(losers), mostLosers)]
}

// withoutContexts blanks the examples' contexts, for a condition that does not read them.
func (r Removal) withoutContexts() Removal {
	for i := range r.Examples {
		r.Examples[i].Context = types.Record{}
	}
	return r
}
