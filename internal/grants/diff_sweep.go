package grants

import (
	"context"
	"runtime"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"golang.org/x/sync/errgroup"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

const (
	diffExamples = 3
	// diffChunks is fixed, so that the result does not depend on the number of cores.
	diffChunks = 16
)

// A sweep compares two versions on one shape, a row of principals at a time.
type sweep struct {
	shape                           schema.Shape
	principals, resources, contexts *Domain
	sides                           [2]sweepSide
	// onlyRules says that nothing differs but the changed rules, so a request that none matches needs no more work.
	onlyRules bool
	changed   []RuleTest
	confined  bool
	within    []RuleTest
	budget    int64
}

type sweepSide struct {
	// principals and resources hold those that exist in this version.
	principals, resources Bits
	rules                 []RuleTest
}

// A blame is a direction, given as the side that allows the grants, with the rule responsible.
type blame struct {
	allowing int
	rule     *policy.Rule
}

type diffTally struct {
	grants, resources int64
	lastResource      int32
	principals        Bits
	examples          []Point
}

// run adds the shape's groups to a result.
func (s *sweep) run(ctx context.Context, result *Difference) error {
	candidates := s.candidates()
	sample := s.sample(candidates)
	result.Exact = result.Exact && len(sample) == len(candidates)

	chunks := make([]*rowDiffer, diffChunks)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range chunks {
		chunks[i] = s.newRowDiffer()
		group.Go(func() error {
			for _, resource := range sample[i*len(sample)/diffChunks : (i+1)*len(sample)/diffChunks] {
				if err := ctx.Err(); err != nil {
					return err
				}
				chunks[i].compare(resource)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for allowing, groups := range []*[]DiffGroup{&result.Lost, &result.Gained} {
		for _, r := range slices.Concat(s.sides[allowing].rules, s.sides[1-allowing].rules) {
			if g, ok := s.merge(chunks, blame{allowing, r.Rule}); ok {
				g.Grants = g.Grants * int64(len(candidates)) / int64(len(sample))
				g.Resources = g.Resources * int64(len(candidates)) / int64(len(sample))
				*groups = append(*groups, g)
			}
		}
	}
	return nil
}

// candidates returns the resources on which the versions may differ.
func (s *sweep) candidates() []int32 {
	reached := AllBits(s.resources.Listed)
	if s.onlyRules {
		clear(reached)
		for _, r := range s.changed {
			_, resources := r.Reach()
			reached.Or(resources)
		}
	}
	return slices.Collect(reached.All())
}

// sample returns as many of the resources, evenly spaced, as the budget pays for.
func (s *sweep) sample(resources []int32) []int32 {
	each := int64(1)
	for _, r := range slices.Concat(s.sides[0].rules, s.sides[1].rules, s.within) {
		each += int64(r.Cost()) * int64(s.contexts.Listed)
	}
	n := max(s.budget/each, 1)
	if n >= int64(len(resources)) {
		return resources
	}
	sample := make([]int32, n)
	for i := range n {
		sample[i] = resources[i*int64(len(resources))/n]
	}
	return sample
}

// merge takes one blame's tallies out of the chunks.
func (s *sweep) merge(chunks []*rowDiffer, b blame) (DiffGroup, bool) {
	g, principals := DiffGroup{Shape: s.shape, Rule: b.rule}, NewBits(s.principals.Listed)
	var examples []Point
	for _, chunk := range chunks {
		if t := chunk.tallies[b]; t != nil {
			g.Grants, g.Resources = g.Grants+t.grants, g.Resources+t.resources
			principals.Or(t.principals)
			examples = append(examples, t.examples...)
			delete(chunk.tallies, b)
		}
	}
	g.Principals = int64(principals.Count())
	for i, n := 0, min(len(examples), diffExamples); i < n; i++ {
		p := examples[i*len(examples)/n]
		g.Examples = append(g.Examples, types.Request{
			Principal: s.principals.UID(p.Principal), Action: s.shape.Action,
			Resource: s.resources.UID(p.Resource), Context: s.contexts.Record(p.Context),
		})
	}
	return g, g.Grants > 0
}

// A rowDiffer is one worker's rows and counts. Arrays are by side.
type rowDiffer struct {
	*sweep
	tallies map[blame]*diffTally
	// counted holds the principals that have been blamed on a rule, in an earlier context of this resource.
	counted, permitted, allowed [2]Bits
	open, row, differing, part  Bits
}

func (s *sweep) newRowDiffer() *rowDiffer {
	row := func() Bits { return NewBits(s.principals.Listed) }
	pair := func() [2]Bits { return [2]Bits{row(), row()} }
	return &rowDiffer{s, map[blame]*diffTally{}, pair(), pair(), pair(), row(), row(), row(), row()}
}

func (w *rowDiffer) compare(resource int32) {
	clear(w.counted[0])
	clear(w.counted[1])
	for context := range int32(w.contexts.Listed) {
		p := Point{Resource: resource, Context: context}
		copy(w.open, w.sides[0].principals)
		w.open.Or(w.sides[1].principals)
		if w.onlyRules && !w.keepMatches(w.changed, p) || w.confined && !w.keepMatches(w.within, p) {
			continue
		}
		w.decide(0, p)
		w.decide(1, p)
		w.count(0, p)
		w.count(1, p)
	}
}

// matches sets row to the principals among some that a rule matches.
func (w *rowDiffer) matches(r RuleTest, among Bits, p Point) bool {
	copy(w.row, among)
	return r.Narrow(w.row, p.Resource, p.Context)
}

// keepMatches narrows the open principals to those that one of the rules matches.
func (w *rowDiffer) keepMatches(rules []RuleTest, p Point) bool {
	clear(w.part)
	for _, r := range rules {
		if w.matches(r, w.open, p) {
			w.part.Or(w.row)
		}
	}
	return w.open.And(w.part)
}

func (w *rowDiffer) decide(side int, p Point) {
	s, permitted, allowed := w.sides[side], w.permitted[side], w.allowed[side]
	clear(permitted)
	copy(w.part, w.open)
	if s.resources.Has(p.Resource) && w.part.And(s.principals) {
		for _, r := range s.rules {
			if r.Rule.Permit() && w.matches(r, w.part, p) {
				permitted.Or(w.row)
			}
		}
	}
	copy(allowed, permitted)
	for _, r := range s.rules {
		if !r.Rule.Permit() && w.matches(r, allowed, p) {
			allowed.AndNot(w.row)
		}
	}
}

// count blames what one side allows and the other does not: on a forbid where the other side has a permit
// too, and else on a permit.
func (w *rowDiffer) count(allowing int, p Point) {
	other := 1 - allowing
	copy(w.differing, w.allowed[allowing])
	if !w.differing.AndNot(w.allowed[other]) || !w.differing.AndNot(w.counted[allowing]) {
		return
	}
	w.counted[allowing].Or(w.differing)
	copy(w.part, w.differing)
	if w.part.And(w.permitted[other]) {
		w.differing.AndNot(w.part)
		w.share(w.part, allowing, other, p)
	}
	w.share(w.differing, allowing, allowing, p)
}

// share gives each of the principals to the first rule that matches: a permit of the allowing side, or a
// forbid of the other.
func (w *rowDiffer) share(principals Bits, allowing, side int, p Point) {
	for _, r := range w.sides[side].rules {
		if r.Rule.Permit() != (side == allowing) || !w.matches(r, principals, p) {
			continue
		}
		t := w.tallies[blame{allowing, r.Rule}]
		if t == nil {
			t = &diffTally{lastResource: -1, principals: NewBits(w.principals.Listed)}
			w.tallies[blame{allowing, r.Rule}] = t
		}
		t.add(w.row, p)
		if !principals.AndNot(w.row) {
			return
		}
	}
}

func (t *diffTally) add(row Bits, p Point) {
	t.grants += int64(row.Count())
	if t.lastResource != p.Resource {
		t.resources, t.lastResource = t.resources+1, p.Resource
	}
	t.principals.Or(row)
	if len(t.examples) < diffExamples {
		// Moving along the row makes the examples show different principals.
		members := slices.Collect(row.All())
		p.Principal = members[int(p.Resource)%len(members)]
		t.examples = append(t.examples, p)
	}
}
