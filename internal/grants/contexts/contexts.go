// Package contexts chooses the contexts in which to compare two versions of a policy. A log shows only the
// contexts that occurred, and a change may open access in one that has not occurred yet.
//
// Each field that the rules read takes the values that they compare it with, and their neighbours. Of the
// combinations, only those that the rules can tell apart are kept.
package contexts

import (
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// The limits on the contexts of one action, on partly built ones, and on those tried for one field.
const (
	maxContexts = 1024
	maxPartial  = 4096
	maxTrials   = 50_000
)

// A Version is a policy with its inputs.
type Version struct {
	Rules  []*policy.Rule
	Schema *schema.Schema
	Store  *store.Store
}

// A Chooser chooses contexts. It is not safe for concurrent use.
type Chooser struct {
	versions []Version
	// data remembers what an expression gives on all entities of a type.
	data map[dataKey][]types.Value
}

// NewChooser returns a chooser. Where the schemas disagree about a field, the first version's decides.
func NewChooser(versions ...Version) *Chooser {
	return &Chooser{versions: versions, data: map[dataKey][]types.Value{}}
}

// A probe is a part of a rule that reads the context, and neither principal nor resource.
type probe struct {
	node ast.IsNode
	env  eval.Env
	rule int
	// decisive marks a whole conjunct: unless it is true, the rule does not match.
	decisive bool
	fields   []int
}

// A search builds the contexts of one action, a field at a time.
type search struct {
	*Chooser
	action types.EntityUID
	rules  int
	probes []probe
	fields []*field
	cut    bool
}

// A state is a context whose first fields have been chosen.
type state struct {
	// choices indexes each field's values.
	choices []int
	context types.Record
	// outcomes holds, for each rule, what its finished probes gave.
	outcomes []string
}

// failed is the outcome of a rule that cannot match.
const failed = "\x00"

// For returns at least one context for an action. Logged ones are added where the rules can tell them from the
// rest. complete is false if there were too many to return them all.
func (c *Chooser) For(action types.EntityUID, logged []types.Record) (contexts []types.Record, complete bool) {
	s := &search{Chooser: c, action: action}
	s.survey()
	states := []state{{outcomes: make([]string, s.rules)}}
	for i := range s.fields {
		states = s.extend(states, i)
	}
	if len(s.probes) > 0 {
		seen := map[string]bool{}
		for _, st := range states {
			seen[s.key(st, len(s.fields))] = true
		}
		for _, context := range spaced(logged, maxTrials) {
			st := s.judge(state{context: context, outcomes: make([]string, s.rules)}, func(probe) bool { return true })
			if key := s.key(st, len(s.fields)); !seen[key] {
				seen[key], states = true, append(states, st)
			}
		}
	}
	for _, st := range s.thin(states, maxContexts) {
		contexts = append(contexts, st.context)
	}
	return contexts, !s.cut
}

// extend gives each state each value of the next field.
func (s *search) extend(states []state, next int) []state {
	f := s.fields[next]
	states = s.thin(states, min(maxPartial, max(1, maxTrials/len(f.values))))
	var extended []state
	seen := map[string]bool{}
	for _, st := range states {
		for choice, value := range f.values {
			candidate := s.judge(
				state{append(slices.Clip(st.choices), choice), set(st.context, f.path, value), st.outcomes},
				func(p probe) bool { return slices.Max(p.fields) == next })
			if key := s.key(candidate, next+1); !seen[key] {
				seen[key], extended = true, append(extended, candidate)
			}
		}
	}
	return extended
}

// judge adds the outcomes of the probes that are due.
func (s *search) judge(st state, due func(probe) bool) state {
	st.outcomes = slices.Clone(st.outcomes)
	for _, p := range s.probes {
		if st.outcomes[p.rule] == failed || !due(p) {
			continue
		}
		p.env.Context = st.context
		switch value, err := eval.Eval(p.node, p.env); {
		case p.decisive && (err != nil || !types.True.Equal(value)):
			st.outcomes[p.rule] = failed
		case err != nil:
			st.outcomes[p.rule] += "error;"
		case !p.decisive:
			st.outcomes[p.rule] += policy.FormatValue(value) + ";"
		}
	}
	return st
}

// key is equal for states that the rules will never tell apart, whatever the fields from next on may be.
func (s *search) key(st state, next int) string {
	var b strings.Builder
	for _, outcome := range st.outcomes {
		b.WriteString(outcome + "\n")
	}
	for _, p := range s.probes {
		if st.outcomes[p.rule] == failed || slices.Max(p.fields) < next {
			continue
		}
		for _, f := range p.fields {
			if f < next {
				b.WriteString(strconv.Itoa(st.choices[f]) + ",")
			}
		}
	}
	return b.String()
}

// thin keeps about limit states, among them one for each rule in which it can still match.
func (s *search) thin(states []state, limit int) []state {
	if len(states) <= limit {
		return states
	}
	s.cut = true
	kept := map[int]bool{}
	for rule := range s.rules {
		kept[slices.IndexFunc(states, func(st state) bool { return st.outcomes[rule] != failed })] = true
	}
	for i := range limit {
		kept[i*len(states)/limit] = true
	}
	var few []state
	for i, st := range states {
		if kept[i] {
			few = append(few, st)
		}
	}
	return few
}

// spaced returns at most limit items, from all over the list.
func spaced[T any](items []T, limit int) []T {
	if len(items) <= limit {
		return items
	}
	few := make([]T, limit)
	for i := range few {
		few[i] = items[i*len(items)/limit]
	}
	return few
}

// set returns the record with a value at a path. A nil value, or a path through something absent, changes nothing.
func set(record types.Record, path []types.String, value types.Value) types.Record {
	if value == nil {
		return record
	}
	if len(path) == 0 {
		whole, _ := value.(types.Record)
		return whole
	}
	if len(path) > 1 {
		outer, _ := record.Get(path[0])
		inner, ok := outer.(types.Record)
		if !ok {
			return record
		}
		value = set(inner, path[1:], value)
	}
	fields := types.RecordMap{}
	for name, old := range record.All() {
		fields[name] = old
	}
	fields[path[0]] = value
	return types.NewRecord(fields)
}
