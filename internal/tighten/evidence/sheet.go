package evidence

import (
	"slices"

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
	// granted holds the principals with any grant, exposed those with one on a seen resource, and users those with a use.
	granted, exposed, users grants.Bits
	uses                    float64
	// used holds the uses. usesBy counts them by principal, and occasionsBy adds up their occasions.
	used                []grants.Point
	usesBy, occasionsBy []float64
	// seenRows holds the rows of seen resources, and rowOf gives the place there of each of resources.
	seenRows  []seenRow
	resources grants.Bits
	rowOf     []int32
}

// A seenRow has its grants to seen principals, and their number.
type seenRow struct {
	*Row
	seen grants.Bits
	size int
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
	words, resources := len(seen), 0
	for _, r := range rows {
		resources = max(resources, int(r.Resource)+1)
	}
	s := &Sheet{
		Rows: rows, Seen: seen, Elsewhere: elsewhere,
		granted: make(grants.Bits, words), exposed: make(grants.Bits, words), users: make(grants.Bits, words),
		usesBy: make([]float64, 64*words), occasionsBy: make([]float64, 64*words),
		seenRows: make([]seenRow, 0, len(rows)), resources: grants.NewBits(resources), rowOf: make([]int32, resources),
	}
	exposure := grants.NewCounter(words)
	for i, r := range rows {
		if s.granted.Or(r.Grants); r.Seen {
			exposure.Add(r.Grants, r.Weight)
			s.addSeenRow(&rows[i])
		}
		for _, use := range r.Uses {
			s.users.Set(use.Principal)
			s.usesBy[use.Principal]++
			s.occasionsBy[use.Principal] += use.Occasions
			s.used = append(s.used, grants.Point{Principal: use.Principal, Resource: r.Resource})
		}
	}
	s.exposure, s.uses = exposure.Sums(), float64(len(s.used))
	for p := range seen.All() {
		s.total += s.exposure[p]
	}
	return s
}

func (s *Sheet) addSeenRow(r *Row) {
	row := seenRow{Row: r, seen: r.Grants, size: r.Grants.CountShared(s.Seen)}
	if !r.Grants.Within(s.Seen) {
		row.seen = slices.Clone(r.Grants)
		row.seen.And(s.Seen)
	}
	s.exposed.Or(r.Grants)
	s.resources.Set(r.Resource)
	s.rowOf[r.Resource], s.seenRows = int32(len(s.seenRows)), append(s.seenRows, row)
}

// rate is the number of uses per grant, by which sheets are set against each other.
func (s *Sheet) rate() float64 {
	if s.total == 0 {
		return 0
	}
	return s.uses / s.total
}
