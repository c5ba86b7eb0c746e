package lint

import (
	"slices"

	pages "github.com/cedar-cinch/cinch/docs/checks"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// The inputs that a check can need beside the policies.
const (
	needsSchema   = "schema"
	needsEntities = "entities"
	needsLogs     = "logs"
)

// A Check finds one kind of mistake.
type Check struct {
	Name, Summary string
	// Severity is the highest that its findings have unless the user sets another.
	Severity diag.Severity
	// Needs is "schema", "entities" or "logs", or empty where the policies are enough.
	Needs string
	// Doc is its page, in Markdown.
	Doc string

	// alsoNeeds is a second input that it cannot do without.
	alsoNeeds string
	// fallback is an input that can stand in for Needs, with less to show.
	fallback string
	// uses lists further inputs with which it finds more.
	uses []string
	// wholeSet says that its findings could be wrong while some rule cannot be read.
	wholeSet bool
	run      func(*pass)
}

var checks = []Check{
	syntaxError, typeError, failOpenForbid, permitAll, constantCondition, lateGuard, unguardedTag, invalidAction,
	quotedLiteral, literalWildcard, namespaceMismatch, duplicateID, duplicateRule, shadowedRule, overriddenPermit,
	hiddenCharacter, confusableText, unportableSyntax, brokenLink, unknownAnnotation,

	strictValidation, unguardedAttribute, impossibleRule, uncoveredAction, unusedDeclaration, unusedAttribute,

	unknownEntity, invalidEntity, danglingReference, emptyActionGroup, grantsNothing, openToAll,

	deniedByTightening, evaluationError, changedDecision, unusedPermit, unusedAction,

	// This comes last, when the others have used their comments.
	unusedIgnore,
}

// Checks returns every check.
func Checks() []Check {
	all := slices.Clone(checks)
	for i := range all {
		all[i].Doc = pages.Page(all[i].Name)
	}
	return all
}
