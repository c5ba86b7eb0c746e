package tighten

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
	"github.com/cedar-cinch/cinch/internal/tighten/evidence"
)

// An option is a candidate as a condition for one rule, with all that is known for and against it.
type option struct {
	*candidate.Candidate
	rule *rule
	// node and text are the condition, limited to the types or actions that it suits.
	node ast.IsNode
	text string
	// tests is parallel to the rule's parts, and nil where the condition passes them by.
	tests []*grants.Test

	// price is what the search takes off the evidence, and corroborated what other rules add to it.
	price, corroborated float64
	weight              weight
	fit                 fit
	// held says why it may not be added, if it may not.
	held *hold
	// unusable says that the reason is no mark against conditions that resemble it.
	unusable bool
	// aftermath says that it reads what the action itself seems to write.
	aftermath bool

	accepted bool
	partner  *option
	// rivals holds the rule's options at the time that this one was added.
	rivals []*option
	// givenUp holds the log's indexes of the requests that fail it and that no other rule carries.
	givenUp []int32
}

// A weight is the evidence for a condition of any kind.
type weight struct {
	evidence.Weight
	// units holds the terms whose values were counted, for the principal and the resource.
	units [2]*candidate.Term
	// contexts is the evidence for a condition that reads the context.
	contexts evidence.Tally
	// scope is that for a condition on actions or types, in words.
	scope   string
	sampled bool
}

// A fit counts the rule's exclusive requests, in log lines, by what the condition says of them.
type fit struct {
	passing, unknown, failing int64
	// distinctFailing counts requests, not lines.
	distinctFailing int
	// users counts the principals whose requests pass.
	users int
	// breaksKept says that a request which must be kept fails.
	breaksKept bool
}

// A hold is a reason not to add a condition.
type hold struct {
	kind   holdKind
	reason string
}

type holdKind int

const (
	// weak has too little evidence.
	weak holdKind = iota
	// doubted has a rival that may be the right one.
	doubted
	// risky has the evidence, but is of a kind that misleads.
	risky
	// barred is not even suggested.
	barred
)

// score ranks a rule's options against each other.
func (o *option) score() float64 { return o.weight.Bits + o.corroborated - o.price }

// forIdleRivals is taken off the price, in bits, because most candidates repeat another or remove nothing, and
// so are no further chance to fit by accident. A condition that shuts out everyone alike pays in full.
const forIdleRivals = 2.0

// charge is the price as it counts against the evidence. However natural a condition is, that proves nothing.
func (o *option) charge() float64 {
	if o.Reads(candidate.Principal) {
		return max(0, o.price-forIdleRivals)
	}
	return max(0, o.price)
}

// strength sets an option against leaving the rule as it is.
func (o *option) strength() float64 { return o.weight.Bits + o.corroborated - o.charge() }

func (o *option) readsContext() bool { return o.Reads(candidate.Context) }

// oneTerm reports whether the condition reads a single variable.
func (o *option) oneTerm() bool {
	return o.ReadsOnly(candidate.Principal) || o.ReadsOnly(candidate.Resource) || o.ReadsOnly(candidate.Context)
}

// id is stored in policies and in cinch.yaml, so what goes into it must never change.
func (o *option) id() string {
	sum := sha256.Sum256([]byte(o.rule.Identity + "\x00" + o.text))
	return hex.EncodeToString(sum[:])[:7]
}

// The scores, in bits, of odds of 100 to 1 and 10 to 1.
const (
	highScore   = 6.6
	mediumScore = 3.3
)

func (o *option) confidence() Confidence {
	switch score := o.strength(); {
	case score >= highScore:
		return High
	case score >= mediumScore:
		return Medium
	case score > 0:
		return Low
	default:
		return None
	}
}
