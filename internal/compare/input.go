// Package compare says what a change to a policy set does: who gains access, who loses it and which logged
// requests break.
package compare

import (
	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// A Version is one side of a comparison. Links may be nil. Schema is inferred if need be. Where the versions have
// the same schema and entities, they should share them.
type Version struct {
	Sources []policy.Source
	Links   *policy.Source
	Schema  *schema.Schema
	Store   *store.Store
	// Damaged says that files were left out for their faults, so mending them looks like a gain.
	Damaged bool
}

// An Overruled is an edit to something that the check takes from the base.
type Overruled struct {
	diag.Position
	// What is a noun phrase, such as "the setting logs".
	What string
}

// Input is what Run compares. Log, KeepLog and KeepRules may be nil.
type Input struct {
	Base, Head Version
	// NoEntities says that the stores hold only what the schemas declare.
	NoEntities bool
	Overruled  []Overruled
	Log        *accesslog.Log
	KeepLog    *accesslog.Log
	KeepRules  *policy.Set
	// Severities overrides those of lint's checks and of Checks, by name.
	Severities map[string]diag.Severity
	// Tighten steers the search for a tighter condition.
	Tighten tighten.Options
}
