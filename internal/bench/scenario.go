package bench

import (
	"cmp"
	"time"
)

// A Job is what a scenario has cinch do.
type Job int

// The jobs. Check tightens too, for a time to compare with.
const (
	Tighten Job = iota
	Digest
	Check
)

// A Scenario is a repository, a job and a target. Zero fields of the target do not apply.
type Scenario struct {
	Name string
	Size
	Job Job
	// Time and Memory are upper limits.
	Time   time.Duration
	Memory int64
	// Speedup is the least by which cinch must beat plain replay.
	Speedup float64
	// Tenth is the scenario with a tenth of the work, which this one may exceed by TimeGrowth and MemoryGrowth.
	Tenth                    *Size
	TimeGrowth, MemoryGrowth float64
}

const mebibyte = 1 << 20

// Scenarios lists the scenarios, the quickest first.
func Scenarios() []Scenario {
	medium := Size{Principals: 5_000, Resources: 50_000, Rules: 5, Lines: 1_000_000}
	with := func(s Size, edit func(*Size)) *Size {
		edit(&s)
		return &s
	}
	repetitive := *with(medium, func(s *Size) { s.Lines, s.Distinct = 20_000_000, 100_000 })
	return []Scenario{
		{Name: "small", Size: Size{Principals: 60, Resources: 240, Rules: 5, Lines: 1_500}, Time: 50 * time.Millisecond},
		{Name: "medium", Size: medium, Speedup: 5, Memory: 600 * mebibyte},
		{Name: "check", Size: medium, Job: Check},
		{
			Name: "many-rules", Time: 30 * time.Second,
			Size: Size{Principals: 1_000, Resources: 10_000, Rules: 1_000, Lines: 1_000_000},
		},
		{
			Name: "many-types", Time: 30 * time.Second,
			Size: Size{Principals: 1_000, Resources: 20_000, Rules: 200, Lines: 1_000_000, Types: 40, Attributes: 20},
		},
		{
			Name: "large", Time: 30 * time.Second, Memory: 2048 * mebibyte,
			Size: Size{Principals: 10_000, Resources: 100_000, Rules: 50, Lines: 5_000_000},
		},
		{
			Name: "digest", Size: repetitive, Job: Digest, Time: 20 * time.Second,
			Tenth: with(repetitive, func(s *Size) { s.Lines /= 10 }), MemoryGrowth: 1.25,
		},
		{
			Name: "scale-lines", Size: *with(medium, func(s *Size) { s.Lines *= 5 }),
			Tenth: with(medium, func(s *Size) { s.Lines /= 2 }), TimeGrowth: 12,
		},
		{Name: "scale-rules", Size: *with(medium, func(s *Size) { s.Rules *= 10 }), Tenth: &medium, TimeGrowth: 12},
		{
			Name: "scale-entities", Size: Size{Principals: 10_000, Resources: 100_000, Rules: 5, Lines: 2_000_000},
			Tenth: &Size{Principals: 1_000, Resources: 10_000, Rules: 5, Lines: 200_000}, TimeGrowth: 12,
		},
	}
}

// Resized returns the scenario with the non-zero fields of size. Only the targets that are ratios of two
// commands on one repository still apply.
func (s Scenario) Resized(size Size) Scenario {
	if size == (Size{}) {
		return s
	}
	return Scenario{Name: s.Name + " (resized)", Job: s.Job, Speedup: s.Speedup, Size: Size{
		cmp.Or(size.Principals, s.Principals), cmp.Or(size.Resources, s.Resources),
		cmp.Or(size.Rules, s.Rules), cmp.Or(size.Lines, s.Lines), cmp.Or(size.Distinct, s.Distinct),
		cmp.Or(size.Types, s.Types), cmp.Or(size.Attributes, s.Attributes),
	}}
}
