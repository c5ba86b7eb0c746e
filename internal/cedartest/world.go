// Package cedartest makes small random Cedar worlds for property tests, and answers questions about them by
// brute force through cedar-go. It imports nothing of cinch, so that it can judge any part of it.
package cedartest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
)

// The names under which Write saves a world's files.
const (
	SchemaFile   = "schema.cedarschema"
	EntitiesFile = "entities.json"
	PoliciesFile = "policies.cedar"
	LinksFile    = "links.json"
	LogFile      = "access.jsonl"
)

// Options size a world. A zero field takes a small default that varies with the seed.
type Options struct {
	// Principals and Resources are those of the largest type of each kind.
	Principals, Resources int
	Rules, LogLines       int
	// Links adds a template and links to it.
	Links bool
	// Loose has each permit allow a good deal, of which only a part is intended, so that there is much to tighten.
	Loose bool
}

// A World is a policy set with its inputs, as file contents and as cedar-go values.
type World struct {
	// Schema is in Cedar's own syntax, Policies passes strict validation, Links is nil without a template,
	// and Log is in cinch's own format.
	Schema, Entities, Policies, Links, Log []byte

	// Store holds the entities of the file and the schema's actions.
	Store types.EntityMap
	// Contexts holds those that each action is asked with; at least one.
	Contexts map[types.EntityUID][]types.Record
	// PolicySet holds the static rules and the links.
	PolicySet *cedar.PolicySet
	// Intended is PolicySet with a further condition on some permits. Logged allows are drawn from it.
	Intended *cedar.PolicySet
	// Logged holds the lines of Log, which span 30 days and include an allow.
	Logged []Decision

	model model
}

// A Decision is one line of the log.
type Decision struct {
	cedar.Request
	Allowed bool
}

// A Grant is a request without its context.
type Grant struct {
	Principal, Action, Resource types.EntityUID
}

// New returns the world of a seed.
func New(seed uint64) *World { return NewWith(seed, Options{}) }

// NewWith returns the world of a seed and options.
func NewWith(seed uint64, o Options) *World {
	d := newDice(seed, 1)
	for {
		w := newModel(d, o).world(d)
		if w.drawLog(d, o.LogLines) {
			return w
		}
	}
}

// world renders the model. The dice decide only the layout of the policy text.
func (m model) world(d dice) *World {
	w := &World{
		Schema:    m.schemaText(),
		Entities:  append(must(json.MarshalIndent(m.entities, "", " ")), '\n'),
		Policies:  m.policyText(d),
		Links:     m.linksText(),
		Store:     m.store(),
		Contexts:  map[types.EntityUID][]types.Record{},
		PolicySet: m.policySet(false),
		Intended:  m.policySet(true),
		model:     m,
	}
	for _, a := range m.actions {
		if len(a.principals) > 0 {
			w.Contexts[a.uid] = a.contexts
		}
	}
	return w
}

func (m model) store() types.EntityMap {
	store := types.EntityMap{}
	for _, e := range m.entities {
		store[e.UID] = e
	}
	for _, a := range m.actions {
		store[a.uid] = types.Entity{UID: a.uid, Parents: types.NewEntityUIDSet(a.groups...)}
	}
	return store
}

// Triples yields every principal, action and resource of the store that the schema lets meet.
func (w *World) Triples() iter.Seq[Grant] {
	return func(yield func(Grant) bool) {
		for _, a := range w.model.actions {
			resources := w.model.ofTypes(a.resources...)
			for _, p := range w.model.ofTypes(a.principals...) {
				for _, r := range resources {
					if !yield(Grant{p, a.uid, r}) {
						return
					}
				}
			}
		}
	}
}

// In returns the grant as a request.
func (g Grant) In(context types.Record) cedar.Request {
	return cedar.Request{Principal: g.Principal, Action: g.Action, Resource: g.Resource, Context: context}
}

// Requests yields each of Triples in each context of its action.
func (w *World) Requests() iter.Seq[cedar.Request] {
	return func(yield func(cedar.Request) bool) {
		for g := range w.Triples() {
			for _, context := range w.Contexts[g.Action] {
				if !yield(g.In(context)) {
					return
				}
			}
		}
	}
}

// Allows returns cedar-go's decision under any policies, over the world's store.
func (w *World) Allows(policies *cedar.PolicySet, r cedar.Request) bool {
	decision, _ := cedar.Authorize(policies, w.Store, r)
	return decision == cedar.Allow
}

// Grants returns the triples that the policies allow in at least one of the world's contexts.
func (w *World) Grants(policies *cedar.PolicySet) map[Grant]bool {
	grants := map[Grant]bool{}
	for r := range w.Requests() {
		if g := (Grant{r.Principal, r.Action, r.Resource}); !grants[g] && w.Allows(policies, r) {
			grants[g] = true
		}
	}
	return grants
}

// Parse reads policy text without templates through cedar-go.
func Parse(text []byte) (*cedar.PolicySet, error) {
	return cedar.NewPolicySetFromBytes(PoliciesFile, bytes.TrimSpace(text))
}

// Write saves the world's files in a folder that exists.
func (w *World) Write(dir string) error {
	for name, data := range map[string][]byte{
		SchemaFile: w.Schema, EntitiesFile: w.Entities, PoliciesFile: w.Policies, LinksFile: w.Links, LogFile: w.Log,
	} {
		if data == nil {
			continue
		}
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
			return fmt.Errorf("saving a world: %w", err)
		}
	}
	return nil
}

// must is for errors that only a bug in this package can cause.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type dice struct{ *rand.Rand }

func newDice(seed, stream uint64) dice { return dice{rand.New(rand.NewPCG(seed, stream))} }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) between(low, high int) int { return low + d.IntN(high-low+1) }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

// some returns n of the items, or all of them if there are fewer, in a random order.
func some[T any](d dice, from []T, n int) []T {
	var chosen []T
	for _, i := range d.Perm(len(from))[:min(n, len(from))] {
		chosen = append(chosen, from[i])
	}
	return chosen
}
