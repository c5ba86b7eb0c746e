package bench

import (
	"fmt"
	"slices"
	"strings"
)

// The policy has five rules for each feature of the service, and each feature has three actions.
const rulesPerFeature = 5

type verb int

const (
	open verb = iota
	amend
	export
	verbCount
)

var verbNames = [verbCount]string{"open", "amend", "export"}

// A version is one form of the policy.
type version int

const (
	loose version = iota
	intended
	// narrower and wider are loose with an edit to one rule of the first feature.
	narrower
	wider
)

func (c *company) features() int { return (c.Rules + rulesPerFeature - 1) / rulesPerFeature }

func actionName(feature int, v verb) string { return fmt.Sprintf("%s%d", verbNames[v], feature) }

// looseRule names the rule for a verb that lacks a condition.
func looseRule(feature int, v verb) string { return fmt.Sprintf("f%d-%s", feature, verbNames[v]) }

// missing returns the condition that a loose rule lacks.
func missing(feature int, v verb) string {
	switch {
	case v == open:
		return "principal.account == resource.account"
	case v == amend:
		return "principal in resource.unit"
	case feature%2 == 0:
		return "principal.zones.contains(resource.zone)"
	default:
		return `resource.hasTag("class") && principal.classes.contains(resource.getTag("class"))`
	}
}

// featureText returns a feature's rules, with further conditions on the loose ones by rule name.
func featureText(feature int, v version, conditions map[string][]string) string {
	further := func(v verb) string {
		var b strings.Builder
		for _, condition := range conditions[looseRule(feature, v)] {
			b.WriteString("\nwhen { " + condition + " }")
		}
		return b.String()
	}
	grade, auditors := "", ` in Duty::"auditor"`
	if feature == 0 && v == narrower {
		grade = fmt.Sprintf(" && resource.grade < %d", topGrade)
	}
	if feature == 0 && v == wider {
		auditors = ""
	}
	return fmt.Sprintf(`@id("f%[1]d-open")
permit (principal, action == Action::"open%[1]d", resource)
when { principal.enabled }%[2]s;

@id("f%[1]d-amend")
permit (principal, action == Action::"amend%[1]d", resource)
when { principal.account == resource.account%[5]s }%[3]s;

@id("f%[1]d-export")
permit (principal%[6]s, action == Action::"export%[1]d", resource)
when { principal.account == resource.account && context.mfa }%[4]s;

// Overlaps the first two rules, and reaches guests from other accounts.
@id("f%[1]d-shared")
permit (principal, action in [Action::"open%[1]d", Action::"amend%[1]d"], resource)
when { resource.sharedWith.contains(principal) };

@id("f%[1]d-hold")
forbid (principal, action in [Action::"amend%[1]d", Action::"export%[1]d"], resource)
when { resource.hasTag("hold") && resource.getTag("hold") == "legal" }
unless { principal in Duty::"counsel" };

`, feature, further(open), further(amend), further(export), grade, auditors)
}

func (c *company) policyText(v version) string {
	var b strings.Builder
	for feature := range c.features() {
		conditions := map[string][]string{}
		if v == intended {
			for action := range verbCount {
				conditions[looseRule(feature, action)] = []string{missing(feature, action)}
			}
		}
		b.WriteString(featureText(feature, v, conditions))
	}
	return b.String()
}

type request struct {
	employee, asset int32
	feature         int
	verb            verb
	mfa             bool
}

// allows is the policy in Go, so that twenty million decisions take seconds. Plain replay checks every one.
func (c *company) allows(v version, r request) bool {
	e, a := &c.employees[r.employee], &c.assets[r.asset]
	if r.feature > 0 && v != intended {
		v = loose
	}
	if r.verb != open && a.held && !e.counsel {
		return false
	}
	if r.verb != export && slices.Contains(a.sharedWith, r.employee) {
		return true
	}
	sameAccount := e.account == a.account
	switch r.verb {
	case open:
		return e.enabled && (v != intended || sameAccount)
	case amend:
		return sameAccount && (v != intended || e.unit == a.unit) && (v != narrower || a.grade < topGrade)
	default:
		cleared := e.zones>>a.zone&1 == 1
		if r.feature%2 == 1 {
			cleared = a.class >= 0 && e.classes>>a.class&1 == 1
		}
		return sameAccount && r.mfa && (e.auditor || v == wider) && (v != intended || cleared)
	}
}
