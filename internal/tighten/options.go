package tighten

import (
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/tighten/sygus"
)

// Input is a policy set with all that is known about its use.
type Input struct {
	Policies *policy.Set
	// Schema and Store are never nil: the one may be inferred and the other empty.
	Schema *schema.Schema
	Store  *store.Store
	// NoEntities says that neither files nor records gave any.
	NoEntities bool
	Log        *accesslog.Log
	// KeepLog and KeepRules give access that must survive though it is rarely used. Both may be nil.
	KeepLog   *accesslog.Log
	KeepRules *policy.Set
}

// Options are the settings of a run.
type Options struct {
	MinConfidence Confidence
	MinHistory    time.Duration
	// Tolerance and MaxUnverified are shares of a rule's logged requests.
	Tolerance, MaxUnverified float64
	Depth                    int
	IgnoreAttributes         []string
	// Accept and Accepted list suggestions to make changes of. An unknown id in Accept is an error.
	Accept, Accepted []string
	Rejected         []Rejection
	// Only, if set, picks the rules to tighten.
	Only func(*policy.Rule) bool
	// ChangesOnly leaves out of the result all that is about the whole policy, or about rules without a change.
	ChangesOnly bool
	// Sygus, if set, has a solver find the conditions.
	Sygus *sygus.Options
}

// A Rejection bars a condition from the rule of that name, in whatever words.
type Rejection struct{ ID, Rule, Condition string }

// Confidence grades the evidence for a condition.
type Confidence int

// The grades, least first.
const (
	None Confidence = iota
	Low
	Medium
	High
)

var confidenceNames = [...]string{"none", "low", "medium", "high"}

// String returns the name that settings and reports use.
func (c Confidence) String() string { return confidenceNames[c] }

// ParseConfidence is the inverse of String, for the grades that a setting can ask for.
func ParseConfidence(name string) (Confidence, bool) {
	for c := Low; c <= High; c++ {
		if c.String() == name {
			return c, true
		}
	}
	return None, false
}
