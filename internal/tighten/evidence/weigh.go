package evidence

import (
	"slices"
	"sync"

	"github.com/cedar-cinch/cinch/internal/grants"
)

// A Cut is a condition on one sheet.
type Cut struct {
	Sheet *Sheet
	// Test reads no context.
	Test *grants.Test
	// PrincipalUnit and ResourceUnit group principals and resources into independent units.
	PrincipalUnit, ResourceUnit *grants.Column
	// PrincipalGroups and ResourceGroups say that a unit is many of them, such as a tenant's.
	PrincipalGroups, ResourceGroups bool
	// Coverage, if set, gives the chance that the log covers a principal which does not appear in it.
	// The test must then read only the principal.
	Coverage func(principal int32) float64
}

// A Weight is the evidence for a condition on entities. It has three parts, each given the ones before.
type Weight struct {
	Bits float64
	// Principals weighs the silence of those that lose all their access by the rule, Resources that of
	// the resources which nobody keeps, and Pairs that of the removed pairs among the rest.
	Principals, Resources, Pairs Tally
	// Removes says that some grant of the sheets goes, seen or not.
	Removes bool
}

// A side collects the units of one variable.
type side struct {
	units []unit
	// places holds, for each cell of each column in turn, one more than the index of its unit.
	columns []*grants.Column
	places  []int32
}

// of returns a function that gives a member's unit, which is valid until the next call.
func (s *side) of(column *grants.Column) func(member int32) *unit {
	i, start := slices.Index(s.columns, column), 0
	if i < 0 {
		i, s.columns, s.places = len(s.columns), append(s.columns, column), append(s.places, make([]int32, len(column.Cells))...)
	}
	for _, earlier := range s.columns[:i] {
		start += len(earlier.Cells)
	}
	places := s.places[start:]
	return func(member int32) *unit {
		place := &places[column.Code(member)]
		if *place == 0 {
			s.units = append(s.units, unit{})
			*place = int32(len(s.units))
		}
		return &s.units[*place-1]
	}
}

func (s *side) emptied() side { return side{units: s.units[:0], places: s.places[:0]} }

// A scale gathers what the cuts of one condition show.
type scale struct {
	Weight
	principals, resources        side
	uses, failing, expectedFails float64
	// kept holds what the cut at hand keeps of each seen row, and room the rows that had to be copied for that.
	kept []keptRow
	room grants.Bits
}

// A keptRow holds seen principals. Its grants are nil if it has none.
type keptRow struct {
	grants grants.Bits
	size   int
}

var spareScales = sync.Pool{New: func() any { return new(scale) }}

// Weigh returns the evidence for a condition. Uses that fail it lessen the evidence. Evidence of no more than
// floor bits may come out lower than it is.
func Weigh(cuts []Cut, floor float64) Weight {
	s, _ := spareScales.Get().(*scale)
	defer spareScales.Put(s)
	*s = scale{principals: s.principals.emptied(), resources: s.resources.emptied(), kept: s.kept, room: s.room}
	if s.Removes = slices.ContainsFunc(cuts, Cut.removes); !s.Removes {
		return s.Weight
	}
	for _, cut := range cuts {
		switch {
		case cut.Sheet.rate() == 0:
		case cut.Test.ReadsResource():
			s.addByRows(cut)
		default:
			s.addByPrincipals(cut)
		}
	}
	if s.uses == 0 {
		return s.Weight
	}
	left := discount(s.failing, s.uses, s.expectedFails/s.uses)
	principals, resources := countSilent(s.principals.units, cuts[0].PrincipalGroups), countSilent(s.resources.units, cuts[0].ResourceGroups)
	if (principals.ceiling()+resources.ceiling()+s.Pairs.Bits)*left > floor {
		s.Principals, s.Resources = principals.weigh(), resources.weigh()
		s.Bits = (s.Principals.Bits + s.Resources.Bits + s.Pairs.Bits) * left
	}
	return s.Weight
}

func (c Cut) removes() bool {
	scratch := make(grants.Bits, len(c.Sheet.Seen))
	if !c.Test.ReadsResource() {
		copy(scratch, c.Sheet.granted)
		return c.Test.Exclude(scratch, 0, 0)
	}
	return slices.ContainsFunc(c.Sheet.Rows, func(row Row) bool {
		copy(scratch, row.Grants)
		return c.Test.Exclude(scratch, row.Resource, 0)
	})
}

// addByPrincipals is addByRows for a test that keeps or removes each principal wholly. Resources and pairs then
// have nothing to add.
func (s *scale) addByPrincipals(cut Cut) {
	sheet, alive := cut.Sheet, slices.Clone(cut.Sheet.exposed)
	cut.Test.Narrow(alive, 0, 0)
	keptTotal := 0.0
	for p := range alive.Among(sheet.Seen) {
		keptTotal += sheet.exposure[p]
	}
	unitOf := s.expose(cut, alive, keptTotal)
	for p := range sheet.users.All() {
		if alive.Has(p) {
			unitOf(p).uses += sheet.occasionsBy[p]
		} else {
			s.failing += sheet.usesBy[p]
		}
	}
}

// expose gives the principals their units. Those that are alive keep some grants, keptTotal in all.
func (s *scale) expose(cut Cut, alive grants.Bits, keptTotal float64) (unitOf func(int32) *unit) {
	sheet, rate := cut.Sheet, cut.Sheet.rate()
	s.uses, s.expectedFails = s.uses+sheet.uses, s.expectedFails+sheet.uses*(1-keptTotal/sheet.total)
	unitOf = s.principals.of(cut.PrincipalUnit)
	for p := range sheet.exposed.All() {
		absence := 0.0
		if !sheet.Seen.Has(p) {
			if cut.Coverage == nil {
				continue
			}
			if absence = 1 - cut.Coverage(p); absence == 1 {
				continue
			}
		}
		u := unitOf(p)
		u.expose(rate*sheet.exposure[p], sheet.Elsewhere[p], alive.Has(p))
		u.absence = absence
	}
	return unitOf
}

// apply sets kept, and returns the principals that keep some grants and the total that they keep.
func (s *scale) apply(cut Cut) (alive grants.Bits, keptTotal float64) {
	rows, words := cut.Sheet.seenRows, len(cut.Sheet.Seen)
	s.kept, s.room, alive = s.kept[:0], slices.Grow(s.room[:0], words*len(rows)), make(grants.Bits, words)
	_, wholeRows := cut.Test.Exceptions()
	failing := cut.Test.MostFailing()
	for i, row := range rows {
		var kept keptRow
		if wholeRows {
			if failing(row.seen, row.size, row.Resource) == 0 {
				kept = keptRow{row.seen, row.size}
			}
		} else {
			narrowed := s.room[i*words : (i+1)*words]
			if copy(narrowed, row.seen); cut.Test.Narrow(narrowed, row.Resource, 0) {
				kept = keptRow{narrowed, narrowed.Count()}
			}
		}
		if s.kept = append(s.kept, kept); kept.size > 0 {
			alive.Or(kept.grants)
			keptTotal += row.Weight * float64(kept.size)
		}
	}
	return alive, keptTotal
}

// open counts a row's grants to principals that are alive.
func (k keptRow) open(row seenRow, alive grants.Bits) int {
	if k.size == row.size {
		return k.size
	}
	return row.seen.CountShared(alive)
}

func (s *scale) addByRows(cut Cut) {
	sheet, rate := cut.Sheet, cut.Sheet.rate()
	alive, keptTotal := s.apply(cut)
	principal, resource := s.expose(cut, alive, keptTotal), s.resources.of(cut.ResourceUnit)
	mixed := false
	for i, row := range sheet.seenRows {
		kept := s.kept[i]
		u, stays, open := resource(row.Resource), kept.size > 0, kept.open(row, alive)
		u.expose(rate*float64(open), row.Elsewhere, stays)
		mixed = mixed || stays && open != kept.size
		for _, use := range row.Uses {
			if !kept.grants.Has(use.Principal) {
				s.failing++
				continue
			}
			u.uses += use.Occasions
			principal(use.Principal).uses += use.Occasions
		}
	}
	if mixed {
		s.addPairs(sheet, alive)
	}
}

// addPairs weighs who used what, among the principals and resources that keep some access: once as each
// principal's choice of resources, once as each resource's choice of principals, and takes the mean.
func (s *scale) addPairs(sheet *Sheet, alive grants.Bits) {
	// Counting what goes is quicker than counting what stays, since most rows lose nothing or all.
	closed, thinned, uses := grants.NewCounter(len(alive)), grants.NewCounter(len(alive)), make([]float64, len(sheet.exposure))
	lost := make(grants.Bits, len(alive))
	var bits, allPairs, keptPairs float64
	for i, row := range sheet.seenRows {
		kept := s.kept[i]
		if kept.size == 0 {
			closed.Add(row.seen, row.Weight)
			continue
		}
		used := 0.0
		for _, use := range row.Uses {
			if kept.grants.Has(use.Principal) {
				uses[use.Principal]++
				used++
			}
		}
		open, stay := float64(kept.open(row, alive)), float64(kept.size)
		bits += Draws(stay, open-stay, used)
		allPairs, keptPairs, s.Pairs.Used = allPairs+open, keptPairs+stay, s.Pairs.Used+int(used)
		if kept.size < row.size {
			copy(lost, row.seen)
			lost.AndNot(kept.grants)
			thinned.Add(lost, row.Weight)
		}
	}
	onClosed, removed := closed.Sums(), thinned.Sums()
	for p := range sheet.users.All() {
		bits += Draws(sheet.exposure[p]-onClosed[p]-removed[p], removed[p], uses[p])
	}
	s.Pairs.All, s.Pairs.Kept = s.Pairs.All+int(allPairs), s.Pairs.Kept+int(keptPairs)
	s.Pairs.Bits += bits / 2
}
