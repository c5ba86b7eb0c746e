package grants

import (
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A RuleTest is a rule compiled for one shape.
type RuleTest struct {
	Rule *policy.Rule
	*Test
}

// A Policy holds those of a policy's rules that can match one shape.
type Policy struct {
	Permits, Forbids []RuleTest
}

// Policy compiles rules for a shape.
func (u *Universe) Policy(shape schema.Shape, rules []*policy.Rule) Policy {
	var p Policy
	for _, rule := range rules {
		switch test := u.Compile(shape, rule.Conjuncts()...); {
		case test.Never():
		case rule.Permit():
			p.Permits = append(p.Permits, RuleTest{rule, test})
		default:
			p.Forbids = append(p.Forbids, RuleTest{rule, test})
		}
	}
	return p
}

// Tests returns the tests of all the rules.
func (p Policy) Tests() []*Test {
	var tests []*Test
	for _, rules := range [][]RuleTest{p.Permits, p.Forbids} {
		for _, rule := range rules {
			tests = append(tests, rule.Test)
		}
	}
	return tests
}

// Allows decides one logged request: Yes, No or, where missing data could tip it, Unknown.
func (p Policy) Allows(at Point) Outcome {
	permitted := anyMatches(p.Permits, at)
	if permitted == No {
		return No
	}
	switch anyMatches(p.Forbids, at) {
	case Yes:
		return No
	case Unknown:
		return Unknown
	default:
		return permitted
	}
}

func anyMatches(rules []RuleTest, at Point) Outcome {
	outcome := No
	for _, rule := range rules {
		switch rule.At(at) {
		case Yes:
			return Yes
		case Unknown:
			outcome = Unknown
		default:
		}
	}
	return outcome
}

// Narrow keeps the principals of a row that the policy allows, and reports whether any are left.
func (p Policy) Narrow(row Bits, resource, context int32) bool {
	denied := borrow(row)
	defer spareBits.Put(denied)
	copy(*denied, row)
	for _, permit := range p.Permits {
		if !permit.Exclude(*denied, resource, context) {
			break
		}
	}
	left := row.AndNot(*denied)
	for _, forbid := range p.Forbids {
		left = left && forbid.Exclude(row, resource, context)
	}
	return left
}
