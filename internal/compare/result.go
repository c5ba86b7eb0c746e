package compare

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// A Result says what a change does. A part that could not be worked out is nil, and Skipped or Notes say why.
//
// Entity ids and context values occur only in examples, in Principals and in the Message of a finding that
// has a Redacted one.
type Result struct {
	// Findings holds lint's findings on the new version and those of Checks, in the order of files and lines.
	Findings []Finding
	Skipped  []diag.SkippedCheck
	// Files are the policy files of the new version, which positions and fixes refer to.
	Files []*policy.File
	// Rules lists the rules that were added, edited or removed. Comments, layout and order do not count.
	Rules []RuleChange
	// Gained and Lost cover the entities of today.
	Gained, Lost *Access
	// Broken holds the logged, allowed requests that the base allows and the new version denies.
	Broken *Requests
	// Unblocked holds the logged denials that the base denies and the new version allows.
	Unblocked *Requests
	// KeptRequests and KeptGrants are what is lost of the logs and of the permits under `keep`.
	KeptRequests *Requests
	KeptGrants   *Access
	// Tighter holds the conditions that the log supports for permits that are new or wider. Each is also a
	// finding with a fix.
	Tighter []tighten.Change
	// Notes tell what was covered, skipped or assumed, a sentence each.
	Notes []string
}

// A Finding is a finding on the new version. One about a removed rule has a file but no line.
type Finding struct {
	diag.Finding
	// Introduced is false for a finding that the base has too.
	Introduced bool
}

// A RuleChange is a rule in its two versions. Before is nil for an added rule and After for a removed one.
type RuleChange struct {
	Before, After *policy.Rule
}

// A Cause is the rule responsible for a difference: a permit that starts or stops matching, or a forbid.
// The rule's text may be the same in both versions, where the entities changed.
type Cause struct {
	// Rule is the new version of the rule, or the old one if it was Removed.
	Rule    *policy.Rule
	Removed bool
}

// Access counts grants whose decision changes in one direction, in at least one context.
type Access struct {
	Grants int64
	// Exact is false where the counts come from a sample. Reports then say "about".
	Exact    bool
	Examples []tighten.Example
	// Groups, largest first, add up to Grants.
	Groups []AccessGroup
}

// An AccessGroup is the part of an Access with one cause, action and pair of types.
type AccessGroup struct {
	Cause
	schema.Shape
	Grants, Principals, Resources int64
	Examples                      []tighten.Example
}

// Requests counts log records whose decision changes in one direction.
type Requests struct {
	tighten.Requests
	// Groups, largest first, add up to Count.
	Groups []RequestGroup
	// Unverified counts further records that may change: they lack an entity or a context that a rule reads.
	Unverified int64
	// doubted is a changed rule that may match the first of those.
	doubted *policy.Rule
}

// A RequestGroup is the part of a Requests with one cause.
type RequestGroup struct {
	Cause
	tighten.Requests
	// Principals counts those who made the requests.
	Principals int64
}

// Failed reports whether the change brings a finding of severity failOn or worse.
func (r *Result) Failed(failOn diag.Severity) bool {
	for _, f := range r.Findings {
		if f.Introduced && failOn != diag.SeverityOff && f.Severity >= failOn {
			return true
		}
	}
	return false
}
