package tighten

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/grants/contexts"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// A search holds the state of one run.
type search struct {
	Input
	Options
	universe  *grants.Universe
	generator *candidate.Generator
	traffic   []*traffic
	// rules holds the permits, in order.
	rules []*rule
	// seen holds the listed entities that appear anywhere in the log, denied requests included.
	seen map[*grants.Domain]grants.Bits
	// activity counts each entity's distinct requests.
	activity map[*grants.Domain][]int32
	// arrival holds the time of each entity's first request, or 0 if one has none.
	arrival map[*grants.Domain][]int64
	// cohorts holds the groups that are wholly absent from the log, and unheard their members.
	cohorts []Cohort
	unheard map[*grants.Domain]grants.Bits
	// usual holds, for each action, the contexts that it is seen with.
	usual map[*grants.Domain][]weighedContext
	// vocabulary holds the tests and attributes that the policy's authors wrote.
	vocabulary vocabulary
	witnesses  witnesses
	// volatile holds the attributes of resources that the log shows to have changed since their use.
	volatile map[attribute]bool
	// repeats says that the log would show a request that was made twice.
	repeats bool
	notes   []string
}

// traffic is all that concerns one shape of request.
type traffic struct {
	schema.Shape
	principals, resources, contexts *grants.Domain
	// requests holds the allowed ones of the log, then those that must be kept.
	requests []request
	// covers counts, for each request, the permits that surely match it and are not exempt.
	covers  []int32
	parts   []*part
	forbids []grants.RuleTest
	// keep holds the permits of the keep files.
	keep grants.Policy
	// read returns what the policy, as it came, reads for the action.
	read func() reads
}

// A request is a distinct request that was allowed.
type request struct {
	grants.Point
	// index is its place in the log, or in the log of access to keep.
	index int32
	// lines is 0 for access to keep, which is no evidence of use.
	lines int64
	// deleted says that the principal or the resource is missing, and blind that the context is.
	deleted, blind bool
	// stale says that the policy, as it came, denies it.
	stale bool
}

func (q request) kept() bool { return q.lines == 0 }

func newSearch(ctx context.Context, in Input, o Options) (*search, error) {
	s := &search{Input: in, Options: o, volatile: map[attribute]bool{}, witnesses: witnesses{}}
	s.universe = grants.New(in.Schema, in.Store, grants.Options{Logs: []*accesslog.Log{in.Log, in.KeepLog}, Contexts: s.possibleContexts()})
	s.generator = candidate.NewGenerator(in.Schema, in.Store, s.universe, candidate.Options{Depth: o.Depth, Ignore: o.IgnoreAttributes, Unlogged: in.Log.Dropped})
	var groups map[*policy.Rule]types.EntityUID
	if in.Schema.Inferred {
		groups = replay.UnknownGroups(ctx, in.Policies.Rules, in.Store, in.Log)
	}
	var forbids []*policy.Rule
	for i, r := range in.Policies.Rules {
		if r.Permit() {
			s.rules = append(s.rules, newRule(r, i, in.Schema, o))
			if group, unknown := groups[r]; unknown {
				s.rules[len(s.rules)-1].skipped = policy.FormatValue(group) + " seems to be a group of actions, whose members only a schema or the entities can give"
			}
		} else {
			forbids = append(forbids, r)
		}
	}
	s.vocabulary = newVocabulary(in.Policies.Rules)
	for _, shape := range s.universe.Shapes() {
		s.addTraffic(shape, forbids)
	}
	s.observe()
	s.findSilentCohorts()
	if err := s.match(ctx); err != nil {
		return nil, err
	}
	err := cmp.Or(s.checkPrincipalsAreKnown(), s.checkInputsBelongTogether())
	if failure, ok := errors.AsType[*diag.Error](err); ok && len(groups) > 0 && errors.Is(err, ErrMismatch) {
		failure.Remedy = "add a schema, since the rules seem to use action groups; or " + failure.Remedy
	}
	return s, err
}

// possibleContexts returns contexts that the rules can tell apart, since the log may show none or few.
func (s *search) possibleContexts() map[types.EntityUID][]types.Record {
	rules := s.Policies.Rules
	if s.KeepRules != nil {
		rules = slices.Concat(rules, s.KeepRules.Rules)
	}
	chooser := contexts.NewChooser(contexts.Version{Rules: rules, Schema: s.Schema, Store: s.Store})
	possible := map[types.EntityUID][]types.Record{}
	for _, shape := range s.Schema.Shapes() {
		if possible[shape.Action] == nil {
			possible[shape.Action], _ = chooser.For(shape.Action, nil)
		}
	}
	return possible
}

func (s *search) addTraffic(shape schema.Shape, forbids []*policy.Rule) {
	u := s.universe
	t := &traffic{
		Shape: shape, principals: u.Entities(shape.Principal), resources: u.Entities(shape.Resource), contexts: u.Contexts(shape.Action),
		forbids: u.Policy(shape, forbids).Forbids,
	}
	t.read = sync.OnceValue(func() reads {
		var conjuncts []ast.IsNode
		for _, r := range s.Policies.Rules {
			if replay.AdmitsAction(r, shape.Action, s.Store) {
				conjuncts = append(conjuncts, r.Conjuncts()...)
			}
		}
		return readsOf(conjuncts...)
	})
	if s.KeepRules != nil {
		t.keep = u.Policy(shape, s.KeepRules.Rules)
	}
	for _, r := range s.rules {
		if test := u.Compile(shape, r.written...); !test.Never() && r.admits(shape, test) {
			p := &part{rule: r, traffic: t, slice: slice{test: test}}
			r.parts, t.parts = append(r.parts, p), append(t.parts, p)
		}
	}
	s.addRequests(t, s.Log, 1)
	s.addRequests(t, s.KeepLog, 0)
	s.traffic = append(s.traffic, t)
}

func (s *search) addRequests(t *traffic, log *accesslog.Log, weight int64) {
	buckets := s.universe.Buckets(log)
	at, found := slices.BinarySearchFunc(buckets, t.Shape, func(b grants.Bucket, shape schema.Shape) int { return b.Shape.Compare(shape) })
	if !found {
		return
	}
	t.requests = slices.Grow(t.requests, len(buckets[at].Points))
	for i, point := range buckets[at].Points {
		index := buckets[at].Requests[i]
		if logged := &log.Requests[index]; logged.Allowed {
			t.requests = append(t.requests, request{
				Point: point, index: index, lines: weight * logged.Count, blind: logged.Context == accesslog.None,
				deleted: s.universe.Missing(t.principals, point.Principal) || s.universe.Missing(t.resources, point.Resource),
			})
		}
	}
}
