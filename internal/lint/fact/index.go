package fact

import (
	"maps"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// maxPerKey bounds the conjunctions that are tried under one key, so that many alike cost linear time.
const maxPerKey = 200

// An Index finds, among many conjunctions, those that another implies, without trying every pair.
type Index struct {
	prover       Prover
	conjunctions [][]Fact
	byKey        map[string][]int
}

// NewIndex files each conjunction under its rarest fact: whatever implies the whole must imply that.
func NewIndex(prover Prover, conjunctions [][]Fact) *Index {
	frequency := map[string]int{}
	keys := make([][][]string, len(conjunctions))
	for i, facts := range conjunctions {
		for _, f := range facts {
			wanted := f.wantedKeys()
			keys[i] = append(keys[i], wanted)
			for _, key := range wanted {
				frequency[key]++
			}
		}
	}
	index := &Index{prover, conjunctions, map[string][]int{}}
	for i := range conjunctions {
		rarest, least := []string{""}, 0
		for _, wanted := range keys[i] {
			sum := 0
			for _, key := range wanted {
				sum += frequency[key]
			}
			if least == 0 || sum < least {
				rarest, least = wanted, sum
			}
		}
		for _, key := range rarest {
			if len(index.byKey[key]) < maxPerKey {
				index.byKey[key] = append(index.byKey[key], i)
			}
		}
	}
	return index
}

// First returns the first of the conjunctions that the facts imply and that accept takes.
func (x *Index) First(have []Fact, accept func(int) bool) (int, bool) {
	candidates := slices.Clone(x.byKey[""])
	for _, key := range x.prover.offeredKeys(have) {
		candidates = append(candidates, x.byKey[key]...)
	}
	slices.Sort(candidates)
	for _, i := range slices.Compact(candidates) {
		if x.prover.Implies(have, x.conjunctions[i]) && accept(i) {
			return i, true
		}
	}
	return 0, false
}

// wantedKeys returns keys of which anything that implies f offers one.
func (f Fact) wantedKeys() []string {
	var keys []string
	switch {
	case f.kind == either:
		for _, alternative := range f.alternatives {
			if len(alternative) == 0 {
				return []string{""}
			}
			keys = append(keys, alternative[0].wantedKeys()...)
		}
	case f.negated || f.kind == between:
		keys = append(keys, f.subject)
	case f.kind == ofType:
		keys = append(keys, f.subject+" is "+string(f.typ))
	default:
		for text := range f.values {
			keys = append(keys, f.subject+" = "+text)
		}
	}
	return keys
}

func (p Prover) offeredKeys(facts []Fact) []string {
	var keys []string
	for _, f := range facts {
		keys = append(keys, f.subject)
		switch {
		case f.kind == either:
			keys = append(keys, p.offeredKeys(f.alternatives[0])...)
		case f.negated || f.kind == between:
		case f.kind == ofType:
			keys = append(keys, f.subject+" is "+string(f.typ))
		default:
			// Every value must satisfy what is implied, so any one of them leads to it.
			text := slices.Min(slices.Collect(maps.Keys(f.values)))
			uid, _ := f.values[text].(types.EntityUID)
			keys = append(keys, f.subject+" = "+text, f.subject+" is "+string(uid.Type))
			for _, group := range p.groups(uid) {
				keys = append(keys, f.subject+" = "+group)
			}
		}
	}
	return keys
}

func (p Prover) groups(uid types.EntityUID) []string {
	var texts []string
	for _, group := range p.Groups[uid] {
		texts = append(texts, policy.FormatValue(group))
	}
	return texts
}
