package evidence

import (
	"github.com/cedar-cinch/cinch/internal/grants"
)

// A Sheet lays out the access that one rule alone gives to one type of principal on one type of resource,
// beside its logged use.
type Sheet struct {
	Rows []Row
	// Seen holds the principals that appear anywhere in the log. The silence of the others says nothing.
	Seen grants.Bits
	// Elsewhere counts each principal's requests that the rule does not carry.
	Elsewhere []int32

	// exposure counts each principal's grants on seen resources, and total those of the seen principals.
	exposure []float64
	total    float64
	users    grants.Bits
	uses     float64
}

// A Row is one resource of a sheet.
type Row struct {
	Resource int32
	// Weight is the number of resources that it stands for in a sample.
	Weight float64
	Seen   bool
	// Elsewhere counts its requests that the rule does not carry.
	Elsewhere int32
	Grants    grants.Bits
	// Uses is sorted by principal, and lies within Grants.
	Uses []Use
}

// A Use is a principal that used a resource.
type Use struct {
	Principal int32
	// Occasions counts its requests, damped so that a loop or a retry adds little.
	Occasions float64
}

// NewSheet returns a sheet of rows.
func NewSheet(rows []Row, seen grants.Bits, elsewhere []int32) *Sheet {
	s := &Sheet{Rows: rows, Seen: seen, Elsewhere: elsewhere, exposure: make([]float64, 64*len(seen)), users: make(grants.Bits, len(seen))}
	for _, r := range rows {
		if r.Seen {
			for p := range r.Grants.All() {
				s.exposure[p] += r.Weight
			}
		}
		for _, use := range r.Uses {
			s.users.Set(use.Principal)
			s.uses++
		}
	}
	for p := range seen.All() {
		s.total += s.exposure[p]
	}
	return s
}

// rate is the number of uses per grant, by which sheets are set against each other.
func (s *Sheet) rate() float64 {
	if s.total == 0 {
		return 0
	}
	return s.uses / s.total
}
