package tighten

import (
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// A Result is what Run found. Its Files have passed the gate.
//
// Sentences and conditions in it hold nothing but policy text, attribute names and constants that could
// stand in a policy. Entity ids and context values occur only in Example and LoggedRequest, so a report
// redacts by leaving those out.
type Result struct {
	// Changes and Suggestions are in the order of their rules.
	Changes, Suggestions []Change
	// Rules has an entry for each permit.
	Rules []RuleUse
	// Files holds the new content of each file that has a change.
	Files []policy.Rewrite
	// Total is what the changes remove together, of all that the policy grants.
	Total Removal
	// Replay is the gate's account of the logged, allowed requests.
	Replay Replay
	Stale  Requests
	Silent []Cohort
	// ShortHistory says that the log spans less than MinHistory, so that nothing is a change by its evidence.
	ShortHistory bool
	// Notes tell what was skipped or assumed, a sentence each.
	Notes []string
}

// A Change is one condition for one rule. Among the suggestions it has a Reason.
type Change struct {
	// ID is seven hex digits, from the rule's identity and the condition.
	ID   string
	Rule *policy.Rule
	// Condition is Cedar, on one line.
	Condition  string
	Confidence Confidence
	// Accepted marks a suggestion that the user made a change.
	Accepted bool
	// Reason says in plain words why cinch held back.
	Reason  string
	Removed Removal
	// Used counts the grants of the rule alone that the log shows in use and that stay.
	Used int64
	// Passing counts the rule's logged requests that meet the condition.
	Passing int64
	// Unverified counts those on which it cannot be checked, for want of an entity or a context.
	Unverified int64
	// Failing holds those that do not meet it: a suggestion's near misses, or what tolerance gives up.
	Failing Requests
	// HandedOver lists the rules that alone allow some of this rule's logged requests from now on.
	HandedOver []Handover
	// Partner is the id of the change that this one was found and judged with, if any.
	Partner string
	// NewlyReads lists the data, such as "resource.area", that no rule for the same actions reads today.
	NewlyReads []string
	Evidence   Evidence
	Rivals     []Rival
	// Comment is the text after "// cinch ID: " above the clause.
	Comment string
	// Line is that of the clause's first line in the rewritten file; 0 for a suggestion.
	Line int
}

// A Removal counts grants whose decision changes.
type Removal struct {
	// Grants of the Of that the rule allowed, in Total that the policy allowed, are lost in some context.
	Grants, Of int64
	// Exact is false where the counts come from a sample. Reports then say "about".
	Exact bool
	// ByContext says that the grants stay in the contexts which meet the condition.
	ByContext bool
	// Principals and Resources count those that lose something.
	Principals, Resources int64
	Examples              []Example
	// Losers lists the principals that lose the most.
	Losers []Loser
}

// An Example is one request. Its context is empty where it plays no part.
type Example struct {
	Principal, Action, Resource types.EntityUID
	Context                     types.Record
}

// A Loser is a principal with the number of grants that it loses.
type Loser struct {
	Principal types.EntityUID
	Grants    int64
}

// Requests counts log records and shows a few, the latest first.
type Requests struct {
	Count    int64
	Examples []LoggedRequest
}

// A LoggedRequest is a distinct request of the log. Its times are zero where the log has none.
type LoggedRequest struct {
	Example
	Count       int64
	First, Last time.Time
}

// NewLoggedRequest spells out one of a log's requests.
func NewLoggedRequest(log *accesslog.Log, q accesslog.Request) LoggedRequest {
	r := LoggedRequest{Example: Example{Principal: log.UIDs[q.Principal], Action: log.UIDs[q.Action], Resource: log.UIDs[q.Resource]}, Count: q.Count}
	if q.Context != accesslog.None {
		r.Context = log.Contexts[q.Context]
	}
	if q.Last != 0 {
		r.First, r.Last = time.Unix(q.First, 0).UTC(), time.Unix(q.Last, 0).UTC()
	}
	return r
}

// A Handover counts the logged requests that another rule now carries.
type Handover struct {
	Rule     *policy.Rule
	Requests int64
}

// Evidence says how unlikely it is that the log fits a condition by accident.
type Evidence struct {
	// Bits is -log2 of that chance, and Price what the search for the condition takes off it.
	Bits, Price float64
	// Sentences give the counts behind Bits in words.
	Sentences []string
}

// A Rival is another condition that was weighed for the same rule.
type Rival struct {
	Condition string
	// Score is its bits less its price.
	Score float64
	// Lost says why it was not chosen.
	Lost string
}

// RuleUse sets a permit's log slice beside what it allows. Grants less Used is its potential over-privilege.
type RuleUse struct {
	Rule *policy.Rule
	// Requests counts the logged, allowed requests that it permits. A rule with none is unused.
	Requests     int64
	Grants, Used int64
	Exact        bool
	// Skipped says why it was not tightened, if it was not looked at: exempt, a template, and so on.
	Skipped string
}

// Replay counts logged, allowed requests by what cedar-go says of them under the edited policy.
type Replay struct {
	Allowed int64
	// Unverified ones lack an entity or a context that the policy reads.
	Unverified int64
	// GivenUp ones are denied, by tolerance or by an accepted near miss.
	GivenUp int64
}

// A Cohort is a group of entities, sharing one value of an attribute, that is wholly absent from the log.
type Cohort struct {
	Type      types.EntityType
	Attribute string
	// Value is Cedar text.
	Value    string
	Entities int
}

// Position returns where the rule that a change belongs to starts.
func (c Change) Position() diag.Position { return c.Rule.Position }
