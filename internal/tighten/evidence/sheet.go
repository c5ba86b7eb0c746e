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

	// exposure counts each seen principal's grants on seen resources, and total all of them.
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
	Grants grants.Bits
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
func NewSheet(rows []Row, seen grants.Bits) *Sheet {
	s := &Sheet{Rows: rows, Seen: seen, exposure: make([]float64, 64*len(seen)), users: make(grants.Bits, len(seen))}
	row := make(grants.Bits, len(seen))
	for _, r := range rows {
		if copy(row, r.Grants); r.Seen && row.And(seen) {
			s.total += r.Weight * float64(row.Count())
			for p := range row.All() {
				s.exposure[p] += r.Weight
			}
		}
		for _, use := range r.Uses {
			s.users.Set(use.Principal)
			s.uses++
		}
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
