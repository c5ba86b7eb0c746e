// Package bench generates multi-tenant repositories of any size whose loose rules are known, runs the cinch
// binary on them, and checks its answers as well as its speed.
package bench

import (
	"math/rand/v2"
	"slices"
)

// A Size describes a repository.
type Size struct {
	Principals, Resources int
	// Rules is rounded up to a multiple of five.
	Rules, Lines int
	// Distinct, if set, is the number of distinct requests among the lines.
	Distinct int
	// Types, if set, is the number of resource types, and Attributes the number that each type has.
	Types, Attributes int
}

const (
	employeesPerAccount = 250
	unitsPerAccount     = 10
	squadsPerUnit       = 2
	zoneCount           = 8
	classCount          = 6
	topGrade            = 4
)

// A company is the entities of a service with many customer accounts.
type company struct {
	Size
	seed      uint64
	accounts  int
	employees []employee
	assets    []asset
	// staff lists the employees of each account, and holdings the assets of each type.
	staff, holdings [][]int32
	// The assets of each type by account and by unit.
	byAccount, byUnit map[[2]int][]int32
}

// An employee is in a squad, which is in a unit, which is in an account. Zones and classes are bit sets.
type employee struct {
	account, unit, squad      int
	enabled, auditor, counsel bool
	zones, classes            uint
}

type asset struct {
	kind, account, unit int
	zone, grade         int
	// class is a tag, absent where it is negative.
	class      int
	held       bool
	sharedWith []int32
}

func newCompany(size Size, seed uint64) *company {
	size.Types = max(size.Types, 1)
	c := &company{
		Size: size, seed: seed, accounts: max(3, size.Principals/employeesPerAccount),
		byAccount: map[[2]int][]int32{}, byUnit: map[[2]int][]int32{},
	}
	c.staff, c.holdings = make([][]int32, c.accounts), make([][]int32, c.Types)
	random := c.random(1)
	units := min(unitsPerAccount, max(2, size.Principals/c.accounts/8))
	for i := range size.Principals {
		// The first few make sure that every account has staff, and that there is an auditor.
		e := employee{account: i, enabled: true, auditor: true}
		if i >= c.accounts {
			e = employee{account: skewed(random, c.accounts), enabled: random.IntN(20) > 0, auditor: random.IntN(4) == 0}
		}
		e.unit = e.account*unitsPerAccount + random.IntN(units)
		e.squad = e.unit*squadsPerUnit + random.IntN(squadsPerUnit)
		e.counsel = random.IntN(25) == 0
		for range 3 {
			e.zones |= 1 << random.IntN(zoneCount)
			e.classes |= 1 << random.IntN(classCount)
		}
		c.employees = append(c.employees, e)
		c.staff[e.account] = append(c.staff[e.account], int32(i))
	}
	for i := range size.Resources {
		c.addAsset(random, i%c.Types)
	}
	return c
}

func (c *company) addAsset(random *rand.Rand, kind int) {
	author := c.employees[random.IntN(len(c.employees))]
	a := asset{
		kind: kind, account: author.account, unit: author.unit,
		zone: random.IntN(zoneCount), grade: random.IntN(topGrade + 1),
		class: random.IntN(classCount+1) - 1, held: random.IntN(30) == 0,
	}
	for range random.IntN(4) {
		colleague := choose(random, c.staff[a.account])
		if random.IntN(5) == 0 {
			colleague = random.Int32N(int32(len(c.employees))) // a guest, mostly from another account
		}
		if !slices.Contains(a.sharedWith, colleague) {
			a.sharedWith = append(a.sharedWith, colleague)
		}
	}
	number := int32(len(c.assets))
	c.assets = append(c.assets, a)
	c.holdings[kind] = append(c.holdings[kind], number)
	c.byAccount[[2]int{kind, a.account}] = append(c.byAccount[[2]int{kind, a.account}], number)
	c.byUnit[[2]int{kind, a.unit}] = append(c.byUnit[[2]int{kind, a.unit}], number)
}

func (c *company) random(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(c.seed, stream)) }

// skewed returns a number below n. Half of the draws fall in the first third.
func skewed(random *rand.Rand, n int) int {
	u := random.Float64()
	return int(float64(n) * u * (0.35 + 0.65*u))
}

func choose(random *rand.Rand, from []int32) int32 { return from[skewed(random, len(from))] }
