package tighten_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

var (
	worldCount = flag.Uint64("worlds", 6, "how many random worlds each property is tried on, for each kind of trouble")
	firstSeed  = flag.Uint64("seed", 0, "the seed of the first of them")
)

// A scenario is a random world as cinch meets it, with what has happened to its log and its entities.
type scenario struct {
	*cedartest.World
	random *rand.Rand
	// today is the store, less the entities that have been deleted.
	today     types.EntityMap
	log, keep []logLine
	keepRules string
	options   tighten.Options
	// acceptAll has the first suggestion of each rule accepted.
	acceptAll bool
}

// A logLine is a decision as it was made. A blind one was logged without its context.
type logLine struct {
	cedartest.Decision
	blind   bool
	carried []types.Entity
}

type trouble struct {
	name  string
	apply func(*scenario)
}

var troubles = []trouble{
	{"none", func(*scenario) {}},
	{"missing contexts", (*scenario).loseContexts},
	{"deleted entities", (*scenario).deleteEntities},
	{"carried entities", (*scenario).carryEntities},
	{"stale requests", (*scenario).addStale},
	{"keep", (*scenario).addKeep},
	{"tolerance", (*scenario).addMisuse},
	{"accepted suggestions", func(s *scenario) { s.addMisuse(); s.options.Tolerance, s.acceptAll = 0, true }},
	{"all at once", func(s *scenario) {
		s.addMisuse()
		s.addStale()
		s.carryEntities()
		s.loseContexts()
		s.addKeep()
		s.deleteEntities()
	}},
}

func newScenario(seed uint64, kind int) *scenario {
	seed = seed*uint64(len(troubles)) + uint64(kind)
	s := &scenario{
		World:  cedartest.NewWith(seed, cedartest.Options{Loose: seed%8 > 0, Links: seed%5 == 0, Principals: 12, Resources: 12, Rules: 2 + int(seed/9%3)}),
		random: rand.New(rand.NewPCG(seed, 7)),
	}
	s.today = maps.Clone(s.Store)
	s.options = tighten.Options{MinConfidence: tighten.Low + tighten.Confidence(s.random.IntN(5)/2), MaxUnverified: 0.05, Depth: 2}
	for _, decision := range s.Logged {
		s.log = append(s.log, logLine{Decision: decision})
	}
	troubles[kind].apply(s)
	return s
}

func (s *scenario) anyLine() *logLine { return &s.log[s.random.IntN(len(s.log))] }

// requests returns up to n random requests that meet a test.
func (s *scenario) requests(n int, meets func(cedar.Request) bool) (lines []logLine) {
	all := slices.Collect(s.Requests())
	for _, i := range s.random.Perm(len(all)) {
		if len(lines) < n && meets(all[i]) {
			lines = append(lines, logLine{Decision: cedartest.Decision{Request: all[i], Allowed: true}})
		}
	}
	return lines
}

func (s *scenario) unintended(r cedar.Request) bool {
	return s.Allows(s.PolicySet, r) && !s.Allows(s.Intended, r)
}

func (s *scenario) loseContexts() {
	for range []int{3, 20, 10 * len(s.log)}[s.random.IntN(3)] {
		s.anyLine().blind = true
	}
}

func (s *scenario) deleteEntities() {
	line := s.anyLine()
	for _, uid := range [][]types.EntityUID{{line.Principal}, {line.Resource}, {line.Principal, s.anyLine().Resource}}[s.random.IntN(3)] {
		delete(s.today, uid)
	}
	s.options.MaxUnverified = []float64{0.05, 0.5}[s.random.IntN(2)]
}

// carryEntities has some lines show their principal or resource as it was then: with another's attributes.
func (s *scenario) carryEntities() {
	for range 40 {
		line, other := s.anyLine(), s.anyLine()
		pair := [][2]types.EntityUID{{line.Principal, other.Principal}, {line.Resource, other.Resource}}[s.random.IntN(2)]
		if pair[0].Type != pair[1].Type {
			continue
		}
		then := s.Store[pair[0]]
		then.Attributes, then.Tags = s.Store[pair[1]].Attributes, s.Store[pair[1]].Tags
		line.carried = []types.Entity{then}
		if decision, _ := cedar.Authorize(s.Intended, line.over(s.Store), line.Request); line.Allowed != bool(decision) {
			line.carried = nil
		}
	}
}

func (s *scenario) addStale() {
	s.log = append(s.log, s.requests(4, func(r cedar.Request) bool { return !s.Allows(s.PolicySet, r) })...)
}

func (s *scenario) addMisuse() {
	s.log = append(s.log, s.requests(3, s.unintended)...)
	s.options.Tolerance = 0.1
}

func (s *scenario) addKeep() {
	rare := s.requests(2, s.unintended)
	if len(rare) > 0 && s.random.IntN(2) == 0 {
		s.keepRules = fmt.Sprintf("permit (principal == %s, action == %s, resource);", rare[0].Principal, rare[0].Action)
	} else {
		s.keep = rare
	}
}

// over returns a store as the line's own entities overlay it.
func (l logLine) over(entities types.EntityMap) types.EntityMap {
	if l.carried != nil {
		entities = maps.Clone(entities)
		for _, e := range l.carried {
			entities[e.UID] = e
		}
	}
	return entities
}

// replayable reports whether all of a line's own parts are still known.
func (s *scenario) replayable(l logLine) bool {
	_, hasPrincipal := l.over(s.today)[l.Principal]
	_, hasResource := l.over(s.today)[l.Resource]
	return hasPrincipal && hasResource && !l.blind
}

// jsonLines spreads lines over a month.
func jsonLines(t *testing.T, lines []logLine) (texts []string) {
	t.Helper()
	for i, l := range lines {
		record := struct {
			Time      time.Time      `json:"time"`
			Principal string         `json:"principal"`
			Action    string         `json:"action"`
			Resource  string         `json:"resource"`
			Context   *types.Record  `json:"context,omitempty"`
			Entities  []types.Entity `json:"entities,omitempty"`
			Decision  string         `json:"decision"`
		}{
			time.Date(2026, time.March, 1+i%30, 0, 0, i, 0, time.UTC), l.Principal.String(), l.Action.String(), l.Resource.String(),
			&l.Context, l.carried, cedar.Decision(l.Allowed).String(),
		}
		if l.blind {
			record.Context = nil
		}
		texts = append(texts, string(sure(json.Marshal(record))(t))+"\n")
	}
	return texts
}

// sure returns a value, or ends the test that it is then given.
func sure[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// input reads the scenario as the command does, with some policy text and the log's lines in some order.
func (s *scenario) input(t *testing.T, policies []byte, log []string) (in tighten.Input) {
	t.Helper()
	var links *policy.Source
	if s.Links != nil {
		links = &policy.Source{Path: cedartest.LinksFile, Data: s.Links}
	}
	in.Policies = sure(policy.Parse([]policy.Source{{Path: cedartest.PoliciesFile, Data: policies}}, links))(t)
	in.Schema = sure(schema.Parse(cedartest.SchemaFile, s.Schema))(t)
	entities := slices.DeleteFunc(sure(store.Parse(cedartest.EntitiesFile, s.Entities, in.Schema))(t), func(e types.Entity) bool {
		_, alive := s.today[e.UID]
		return !alive
	})
	in.Store = sure(store.New(entities, in.Schema))(t)
	read := func(lines []string) *accesslog.Log {
		reader := sure(accesslog.NewReader(accesslog.Options{Schema: in.Schema, Rules: in.Policies.Rules}))(t)
		sure(0, reader.Read(t.Context(), cedartest.LogFile, strings.NewReader(strings.Join(lines, ""))))(t)
		return sure(reader.Log())(t).Fit(in.Schema, in.Store)
	}
	in.Log = read(log)
	if s.keep != nil {
		in.KeepLog = read(jsonLines(t, s.keep))
	}
	if s.keepRules != "" {
		in.KeepRules = sure(policy.Parse([]policy.Source{{Path: "keep.cedar", Data: []byte(s.keepRules)}}, nil))(t)
	}
	return in
}

// An outcome is a scenario after a run.
type outcome struct {
	*scenario
	*tighten.Result
	in tighten.Input
	// written is the policy's text with the changes.
	written []byte
}

// run fails the test if the gate has to refuse the search's edit.
func (s *scenario) run(t *testing.T) *outcome {
	t.Helper()
	o := &outcome{scenario: s, in: s.input(t, s.Policies, jsonLines(t, s.log)), written: s.Policies}
	result, err := tighten.Run(t.Context(), o.in, s.options)
	if o.Result = sure(result, err)(t); s.acceptAll {
		for _, c := range slices.CompactFunc(o.Suggestions, func(a, b tighten.Change) bool { return a.Rule == b.Rule }) {
			s.options.Accepted = append(s.options.Accepted, c.ID)
		}
		o.Result = sure(tighten.Run(t.Context(), o.in, s.options))(t)
	}
	if len(o.Files) > 0 {
		o.written = o.Files[0].Data
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("options: %+v\n%s\n%s", s.options, s.Schema, o.written)
		}
	})
	return o
}

// with returns the policy's text with some of the changes or suggestions.
func (o *outcome) with(changes ...tighten.Change) []byte {
	var additions []policy.Addition
	for _, c := range changes {
		additions = append(additions, policy.Addition{Rule: c.Rule, ID: c.ID, Comment: c.Comment, Condition: c.Condition})
	}
	if additions == nil {
		return o.Policies
	}
	return policy.Append(additions)[0].Data
}

// parse reads policy text through cedar-go alone. The template, which is last, becomes its links.
func (s *scenario) parse(t *testing.T, text []byte) cedar.PolicyList {
	t.Helper()
	if s.Links == nil {
		return sure(cedar.NewPolicyListFromBytes(cedartest.PoliciesFile, text))(t)
	}
	var links []struct {
		Args map[string]string `json:"args"`
	}
	sure(0, json.Unmarshal(s.Links, &links))(t)
	var rules cedar.PolicyList
	for _, link := range links {
		linked := sure(cedar.NewPolicyListFromBytes(cedartest.PoliciesFile, bytes.ReplaceAll(text, []byte("?principal"), []byte(link.Args["?principal"]))))(t)
		rules = append(rules, linked[min(len(rules), len(linked)-1):]...)
	}
	return rules
}

func setOf(rules ...*cedar.Policy) *cedar.PolicySet {
	set := cedar.NewPolicySet()
	for i, rule := range rules {
		set.Add(cedar.PolicyID(fmt.Sprint(i)), rule)
	}
	return set
}

// allows decides a line over today's store, in the context that it really had.
func (s *scenario) allows(set *cedar.PolicySet, l logLine) bool {
	decision, _ := cedar.Authorize(set, l.over(s.today), l.Request)
	return decision == cedar.Allow
}

// A watcher notes whether an evaluation asks for an entity that is not there.
type watcher struct {
	types.EntityMap
	missed bool
}

func (w *watcher) Get(uid types.EntityUID) (types.Entity, bool) {
	entity, ok := w.EntityMap[uid]
	w.missed = w.missed || !ok
	return entity, ok
}

// dangles reports whether deciding a line follows a reference to a missing entity.
func (s *scenario) dangles(set *cedar.PolicySet, l logLine) bool {
	entities := &watcher{EntityMap: l.over(s.today)}
	cedar.Authorize(set, entities, l.Request)
	return entities.missed
}
