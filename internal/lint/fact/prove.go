package fact

import (
	"slices"

	"github.com/cedar-policy/cedar-go/types"
)

// A Prover relates facts. The zero value knows nothing of the hierarchy.
type Prover struct {
	// Groups gives the groups that an entity is always in, at any depth, as a schema does for actions.
	Groups map[types.EntityUID][]types.EntityUID
}

// Implies reports whether the wanted facts all hold whenever those at hand do.
func (p Prover) Implies(have, want []Fact) bool {
	for _, w := range want {
		if !p.follows(have, w) {
			return false
		}
	}
	return true
}

func (p Prover) follows(have []Fact, want Fact) bool {
	if slices.ContainsFunc(have, func(h Fact) bool { return p.implies(h, want) }) {
		return true
	}
	for _, alternative := range want.alternatives {
		if p.Implies(have, alternative) {
			return true
		}
		// An error here would keep evaluation from the later alternatives.
		if slices.ContainsFunc(alternative, func(f Fact) bool { return !f.total }) {
			break
		}
	}
	return false
}

func (p Prover) implies(have, want Fact) bool {
	switch {
	case have.kind == either:
		if want.kind == either && have.subject == want.subject && have.negated == want.negated {
			return true
		}
		// Splitting both sides into cases could take exponential time.
		return want.kind != either && !slices.ContainsFunc(have.alternatives, func(a []Fact) bool { return !p.follows(a, want) })
	case have.subject != want.subject || want.kind == either:
		return false
	case !have.negated && (have.kind == oneOf || have.kind == within && want.kind == within && !want.negated):
		return every(have.values, func(text string, v types.Value) bool { return p.satisfies(text, v, want) })
	case have.kind == ofType && want.kind == ofType:
		return have.typ == want.typ && have.negated == want.negated || have.typ != want.typ && !have.negated && want.negated
	case have.kind == between && want.kind == between:
		return want.least <= have.least && have.most <= want.most
	case !want.negated || want.kind > within:
		return false
	default:
		return every(want.values, func(text string, v types.Value) bool { return p.excludes(have, text, v, want.kind) })
	}
}

// satisfies reports whether a fact certainly holds of a value.
func (p Prover) satisfies(text string, v types.Value, f Fact) bool {
	_, listed := f.values[text]
	uid, isEntity := v.(types.EntityUID)
	switch f.kind {
	case oneOf:
		return listed != f.negated
	case ofType:
		return isEntity && (uid.Type == f.typ) != f.negated
	case between:
		n, ok := v.(types.Long)
		return ok && f.least <= int64(n) && int64(n) <= f.most
	default:
		return !f.negated && (listed || slices.ContainsFunc(p.groups(uid), func(group string) bool { return f.values[group] != nil }))
	}
}

// excludes reports whether a fact rules out that its subject is, or is within, a value.
func (p Prover) excludes(f Fact, text string, v types.Value, relation kind) bool {
	if f.kind <= within {
		return f.negated && f.values[text] != nil && (f.kind == within || relation == oneOf)
	}
	return relation == oneOf && (f.kind == between || !f.negated) && !p.satisfies(text, v, f)
}

func every(values map[string]types.Value, holds func(string, types.Value) bool) bool {
	for text, v := range values {
		if !holds(text, v) {
			return false
		}
	}
	return true
}

// Contradiction finds two facts that cannot both hold, in their order.
func (p Prover) Contradiction(facts []Fact) (earlier, later Fact, found bool) {
	// A long list of tests on one subject is compared with its start only, to keep the time linear.
	const remembered = 64
	bySubject := map[string][]Fact{}
	for _, later := range facts {
		if later.kind == either {
			continue
		}
		for _, earlier := range bySubject[later.subject] {
			if p.implies(earlier, later.negation()) || p.implies(later, earlier.negation()) {
				return earlier, later, true
			}
		}
		if len(bySubject[later.subject]) < remembered {
			bySubject[later.subject] = append(bySubject[later.subject], later)
		}
	}
	return Fact{}, Fact{}, false
}
