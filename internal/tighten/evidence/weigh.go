package evidence

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/grants"
)

// A Cut is a condition on one sheet.
type Cut struct {
	Sheet *Sheet
	// Test reads no context.
	Test *grants.Test
	// PrincipalUnit and ResourceUnit group principals and resources into independent units.
	PrincipalUnit, ResourceUnit *grants.Column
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
	// ClosesResources says that some resource loses all its grants, seen or not.
	ClosesResources bool
}

// A side collects the units of one variable.
type side struct {
	columns []*grants.Column
	units   [][]unit
}

func (s *side) of(column *grants.Column) []unit {
	i := slices.Index(s.columns, column)
	if i < 0 {
		i, s.columns, s.units = len(s.columns), append(s.columns, column), append(s.units, make([]unit, len(column.Cells)))
	}
	return s.units[i]
}

// A scale gathers what the cuts of one condition show.
type scale struct {
	Weight
	principals, resources        side
	uses, failing, expectedFails float64
}

// Weigh returns the evidence for a condition. Uses that fail it lessen the evidence.
func Weigh(cuts []Cut) Weight {
	s := scale{}
	kept := make([][]grants.Bits, len(cuts))
	for i, cut := range cuts {
		kept[i] = s.apply(cut)
	}
	if !s.Removes {
		return s.Weight
	}
	for i, cut := range cuts {
		s.add(cut, kept[i])
	}
	s.Principals, s.Resources = silence(slices.Concat(s.principals.units...)), silence(slices.Concat(s.resources.units...))
	if s.uses > 0 {
		s.Bits = (s.Principals.Bits + s.Resources.Bits + s.Pairs.Bits) * discount(s.failing, s.uses, s.expectedFails/s.uses)
	}
	return s.Weight
}

// apply returns what the cut keeps of each row.
func (s *scale) apply(cut Cut) []grants.Bits {
	words := len(cut.Sheet.Seen)
	kept, all := make([]grants.Bits, len(cut.Sheet.Rows)), make(grants.Bits, words*len(cut.Sheet.Rows))
	for i, row := range cut.Sheet.Rows {
		kept[i] = all[i*words : (i+1)*words]
		copy(kept[i], row.Grants)
		left := cut.Test.Narrow(kept[i], row.Resource, 0)
		s.ClosesResources = s.ClosesResources || !left
		s.Removes = s.Removes || !slices.Equal(kept[i], row.Grants)
	}
	return kept
}

func (s *scale) add(cut Cut, kept []grants.Bits) {
	sheet, rate := cut.Sheet, cut.Sheet.rate()
	if rate == 0 {
		return
	}
	alive := make(grants.Bits, len(sheet.Seen))
	keptTotal := 0.0
	for i, row := range sheet.Rows {
		if row.Seen {
			alive.Or(kept[i])
			kept[i].And(sheet.Seen)
			keptTotal += row.Weight * float64(kept[i].Count())
		}
	}
	s.uses, s.expectedFails = s.uses+sheet.uses, s.expectedFails+sheet.uses*(1-keptTotal/sheet.total)

	principals, resources := s.principals.of(cut.PrincipalUnit), s.resources.of(cut.ResourceUnit)
	for i, exposure := range sheet.exposure {
		p, absence := int32(i), 0.0
		if exposure == 0 {
			continue
		}
		if !sheet.Seen.Has(p) {
			if cut.Coverage == nil {
				continue
			}
			if absence = 1 - cut.Coverage(p); absence == 1 {
				continue
			}
		}
		u := &principals[cut.PrincipalUnit.Code(p)]
		u.expose(rate*exposure, sheet.Elsewhere[p], alive.Has(p))
		u.absence = absence
	}
	alive.And(sheet.Seen)
	mixed, open := false, make(grants.Bits, len(alive))
	for i, row := range sheet.Rows {
		if !row.Seen {
			continue
		}
		copy(open, row.Grants)
		open.And(alive)
		u, stays := &resources[cut.ResourceUnit.Code(row.Resource)], kept[i].Any()
		u.expose(rate*float64(open.Count()), row.Elsewhere, stays)
		mixed = mixed || stays && !slices.Equal(open, kept[i])
		for _, use := range row.Uses {
			if !kept[i].Has(use.Principal) {
				s.failing++
				continue
			}
			u.uses += use.Occasions
			principals[cut.PrincipalUnit.Code(use.Principal)].uses += use.Occasions
		}
	}
	if mixed {
		s.addPairs(sheet, kept, alive)
	}
}

// addPairs weighs who used what, among the principals and resources that keep some access: once as each
// principal's choice of resources, once as each resource's choice of principals, and takes the mean.
func (s *scale) addPairs(sheet *Sheet, kept []grants.Bits, alive grants.Bits) {
	n := len(sheet.exposure)
	all, keeps, uses := slices.Clone(sheet.exposure), make([]float64, n), make([]float64, n)
	scratch := make(grants.Bits, len(alive))
	var bits, allPairs, keptPairs float64
	for i, row := range sheet.Rows {
		if !row.Seen {
			continue
		}
		copy(scratch, row.Grants)
		if !kept[i].Any() {
			scratch.And(sheet.users)
			for p := range scratch.All() {
				all[p] -= row.Weight
			}
			continue
		}
		used := 0.0
		for _, use := range row.Uses {
			if kept[i].Has(use.Principal) {
				uses[use.Principal]++
				used++
			}
		}
		scratch.And(alive)
		open, stay := float64(scratch.Count()), float64(kept[i].Count())
		bits += Draws(stay, open-stay, used)
		allPairs, keptPairs, s.Pairs.Used = allPairs+open, keptPairs+stay, s.Pairs.Used+int(used)
		copy(scratch, kept[i])
		scratch.And(sheet.users)
		for p := range scratch.All() {
			keeps[p] += row.Weight
		}
	}
	for p := range sheet.users.All() {
		bits += Draws(keeps[p], all[p]-keeps[p], uses[p])
	}
	s.Pairs.All, s.Pairs.Kept = s.Pairs.All+int(allPairs), s.Pairs.Kept+int(keptPairs)
	s.Pairs.Bits += bits / 2
}
