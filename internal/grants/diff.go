package grants

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// A Version is a policy with what it is evaluated over. Its grants are among the schema's shapes and the
// store's entities. Two versions that share a Store are compared much faster.
type Version struct {
	Rules  []*policy.Rule
	Schema *schema.Schema
	Store  *store.Store
}

// DiffOptions steer Diff.
type DiffOptions struct {
	// Contexts gives those to compare an action in. It is asked once for each action that the change reaches.
	Contexts func(action types.EntityUID) []types.Record
	// Within, if set, leaves out the requests that none of these permits matches over the earlier store.
	Within []*policy.Rule
	// Budget bounds the work on one shape, in operations on a word. Zero is several seconds' worth.
	Budget int64
}

const defaultDiffBudget = 10_000_000_000

// A Difference holds the grants whose decision changes in at least one context.
type Difference struct {
	Gained, Lost []DiffGroup
	// Exact is false where only a sample of the resources was compared, and the counts were scaled up.
	Exact bool
	// Unpopulated lists the types that a changed rule concerns and that have no entities to compare.
	Unpopulated []types.EntityType
}

// A DiffGroup counts the grants of one shape that one rule is responsible for.
type DiffGroup struct {
	Shape schema.Shape
	// Rule is a permit of the version that allows the grants, or a forbid of the other.
	Rule                          *policy.Rule
	Grants, Principals, Resources int64
	Examples                      []types.Request
}

// Meaning is equal for rules that differ only in comments, layout and annotations.
func Meaning(r *policy.Rule) string {
	parts := []string{"forbid"}
	if r.Permit() {
		parts[0] = "permit"
	}
	for _, conjunct := range r.Conjuncts() {
		parts = append(parts, policy.Format(conjunct))
	}
	return strings.Join(parts, "\n")
}

// Diff compares two versions of a policy. Groups come in the order of shapes and rules.
func Diff(ctx context.Context, before, after Version, o DiffOptions) (*Difference, error) {
	d := newDiffer(before, after, o)
	shapes := slices.Concat(before.Schema.Shapes(), after.Schema.Shapes())
	slices.SortFunc(shapes, schema.Shape.Compare)
	shapes = slices.Compact(shapes)
	task := progress.Start(ctx, "comparing access", int64(len(shapes)))
	defer task.Done()
	result, unpopulated := &Difference{Exact: true}, map[types.EntityType]bool{}
	for _, shape := range shapes {
		task.Add(1)
		edited := d.edited(shape)
		for _, t := range []types.EntityType{shape.Principal, shape.Resource} {
			if edited && d.sides[0].universe.Entities(t).Listed == 0 {
				unpopulated[t] = true
			}
		}
		if edited || before.Store != after.Store || d.sides[0].has(shape) != d.sides[1].has(shape) {
			if err := d.sweep(shape).run(ctx, result); err != nil {
				return nil, err
			}
		}
	}
	result.Unpopulated = slices.Sorted(maps.Keys(unpopulated))
	return result, nil
}

type differ struct {
	DiffOptions
	// sides holds the earlier version and the later one.
	sides    [2]diffSide
	contexts map[types.EntityUID][]types.Record
}

type diffSide struct {
	Version
	universe *Universe
	// changed holds the rules that the other version lacks, and unchanged the rest.
	changed, unchanged []*policy.Rule
}

func newDiffer(before, after Version, o DiffOptions) *differ {
	o.Budget = cmp.Or(o.Budget, defaultDiffBudget)
	d := &differ{DiffOptions: o, contexts: map[types.EntityUID][]types.Record{}}
	options := Options{Contexts: d.contexts}
	if before.Store != after.Store {
		options.Entities = func(t types.EntityType) []types.EntityUID {
			both := slices.Concat(before.Store.OfType(t), after.Store.OfType(t))
			slices.SortFunc(both, schema.CompareUIDs)
			return slices.Compact(both)
		}
	}
	d.sides[0] = diffSide{Version: before, universe: New(before.Schema, before.Store, options)}
	d.sides[1] = diffSide{Version: after, universe: d.sides[0].universe}
	if before.Store != after.Store {
		d.sides[1].universe = New(after.Schema, after.Store, options)
	}
	d.sides[0].changed, d.sides[0].unchanged = splitChanged(before.Rules, after.Rules)
	d.sides[1].changed, d.sides[1].unchanged = splitChanged(after.Rules, before.Rules)
	return d
}

// splitChanged splits rules into those whose Meaning none of the others has, and the rest.
func splitChanged(rules, others []*policy.Rule) (changed, unchanged []*policy.Rule) {
	known := map[string]bool{}
	for _, r := range others {
		known[Meaning(r)] = true
	}
	for _, r := range rules {
		if known[Meaning(r)] {
			unchanged = append(unchanged, r)
		} else {
			changed = append(changed, r)
		}
	}
	return changed, unchanged
}

func (s diffSide) has(shape schema.Shape) bool {
	_, found := slices.BinarySearchFunc(s.Schema.Shapes(), shape, schema.Shape.Compare)
	return found
}

// edited reports whether the scope of a changed rule admits a shape. It does not touch the contexts, which
// are not chosen yet.
func (d *differ) edited(shape schema.Shape) bool {
	for _, s := range d.sides {
		for _, r := range s.changed {
			var scope []ast.IsNode
			for _, part := range r.Scope {
				if part != nil {
					scope = append(scope, part.Node)
				}
			}
			if s.has(shape) && !s.universe.Compile(shape, scope...).Never() {
				return true
			}
		}
	}
	return false
}

// sweep compiles both versions for a shape.
func (d *differ) sweep(shape schema.Shape) *sweep {
	if _, known := d.contexts[shape.Action]; !known {
		d.contexts[shape.Action] = d.Contexts(shape.Action)
	}
	u := d.sides[0].universe
	s := &sweep{
		shape: shape, budget: d.Budget, confined: d.Within != nil, within: compileRules(u, shape, d.Within),
		principals: u.Entities(shape.Principal), resources: u.Entities(shape.Resource), contexts: u.Contexts(shape.Action),
		onlyRules: u == d.sides[1].universe && d.sides[0].has(shape) == d.sides[1].has(shape),
	}
	for i, side := range d.sides {
		present := func(domain *Domain) Bits {
			members := NewBits(domain.Listed)
			for member := range int32(domain.Listed) {
				if _, ok := side.Store.Get(domain.UID(member)); ok && side.has(shape) {
					members.Set(member)
				}
			}
			return members
		}
		changed := compileRules(side.universe, shape, side.changed)
		s.changed = append(s.changed, changed...)
		// Changed rules come first, so that they take the blame where several rules match.
		rules := slices.Concat(changed, compileRules(side.universe, shape, side.unchanged))
		s.sides[i] = sweepSide{principals: present(s.principals), resources: present(s.resources), rules: rules}
	}
	return s
}

func compileRules(u *Universe, shape schema.Shape, rules []*policy.Rule) []RuleTest {
	p := u.Policy(shape, rules)
	return append(p.Permits, p.Forbids...)
}
