package compare

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

func (c *comparison) severity(check string) diag.Severity {
	severity, set := c.Severities[check]
	if !set {
		checks := Checks()
		severity = checks[slices.IndexFunc(checks, func(c Check) bool { return c.Name == check })].Severity
	}
	if c.Base.Damaged && (check == CheckAccessGained || check == CheckDenialsAllowed) {
		return min(severity, diag.SeverityNote)
	}
	return severity
}

func (c *comparison) report(f diag.Finding) {
	if f.Severity != diag.SeverityOff {
		c.Findings = append(c.Findings, Finding{Finding: f, Introduced: true})
	}
}

// addFindings turns what was found into findings, one for each check and rule.
func (c *comparison) addFindings() {
	const (
		restore = "; undo that, or make sure that nobody needs them any more"
		keep    = "; restore the access, or take it out of keep in a change of its own"
	)
	c.reportRequests(CheckBrokenRequests, c.Broken, "denies %s that the base allows", "logged request", restore)
	c.reportRequests(CheckKeptAccessLost, c.KeptRequests, "denies %s listed under keep", "request", keep)
	c.reportAccess(CheckKeptAccessLost, c.KeptGrants, "takes away %s listed under keep", keep)
	c.reportAccess(CheckAccessGained, c.Gained, "adds %s", "; make sure that this is meant")
	c.reportRequests(CheckDenialsAllowed, c.Unblocked, "allows %s that the base denies", "logged request", "; make sure that this is meant")
	c.reportAccess(CheckAccessLost, c.Lost, "takes away %s", "")
	c.reportUnverified(CheckBrokenRequests, c.Broken, "logged request")
	c.reportUnverified(CheckKeptAccessLost, c.KeptRequests, "kept request")
	for _, change := range c.Tighter {
		c.reportTighter(change)
	}
	for _, edit := range c.Overruled {
		c.report(diag.Finding{
			Check: CheckSettingsChanged, Severity: c.severity(CheckSettingsChanged), Position: edit.Position,
			Message: "this change edits " + edit.What + ", which the check takes from the base; the edit counts once it is merged",
		})
	}
}

func (c *comparison) reportRequests(check string, requests *Requests, effect, noun, remedy string) {
	if requests == nil {
		return
	}
	for _, g := range requests.Groups {
		what := fmt.Sprintf(effect, english.Count(g.Count, noun)) + ", made by " + english.Count(g.Principals, "principal")
		if last := g.Examples[0].Last; !last.IsZero() {
			what += " up to " + last.Format(time.DateOnly)
		}
		c.reportEffect(check, g.Cause, what, g.Examples[0].Example, remedy)
	}
}

func (c *comparison) reportAccess(check string, access *Access, effect, remedy string) {
	if access == nil {
		return
	}
	var causes []Cause
	groups := map[Cause][]AccessGroup{}
	for _, g := range access.Groups {
		if groups[g.Cause] == nil {
			causes = append(causes, g.Cause)
		}
		groups[g.Cause] = append(groups[g.Cause], g)
	}
	for _, cause := range causes {
		var total int64
		for _, g := range groups[cause] {
			total += g.Grants
		}
		count := english.Count(total, "grant")
		if !access.Exact {
			count = "about " + count
		}
		c.reportEffect(check, cause, fmt.Sprintf(effect, count), groups[cause][0].Examples[0], remedy)
	}
}

func (c *comparison) reportEffect(check string, cause Cause, effect string, example tighten.Example, remedy string) {
	name := policy.Quote(cause.Rule.Name)
	subject := "the edit to " + name
	switch {
	case cause.Removed:
		subject = "removing " + name
	case !c.rules.changed[cause.Rule]:
		subject = "the change to the entities or the schema, through " + name + ","
	case c.rules.earlier[cause.Rule] == nil:
		subject = "the new rule " + name
	}
	request := strings.Join([]string{example.Principal.String(), example.Action.String(), example.Resource.String()}, " ")
	f := c.findingOn(check, cause)
	f.Message = subject + " " + effect + ", such as `" + policy.EscapeHidden(request) + "`" + remedy
	f.Redacted = subject + " " + effect + remedy
	c.report(f)
}

// reportUnverified warns and never fails: an old request for something since deleted is no reason to.
func (c *comparison) reportUnverified(check string, requests *Requests, noun string) {
	if requests == nil || requests.Unverified == 0 {
		return
	}
	f := c.findingOn(check, c.rules.cause(requests.doubted))
	f.Severity = min(f.Severity, diag.SeverityWarning)
	f.Message = english.Count(requests.Unverified, noun) + " may break, but cannot be replayed without an entity or a context that is missing; " +
		"supply it, or judge this by hand"
	c.report(f)
}

func (c *comparison) reportTighter(change tighten.Change) {
	f := c.findingOn(CheckCouldBeTighter, Cause{Rule: change.Rule})
	f.Message = "the logs support a tighter " + policy.Quote(change.Rule.Name) + ": every use of it meets `" + change.Condition + "`"
	if change.Failing.Count > 0 || len(change.HandedOver) > 0 {
		f.Message = strings.Replace(f.Message, "every use of it meets", "it could require", 1)
	}
	addition := policy.Addition{Rule: change.Rule, ID: change.ID, Comment: change.Comment, Condition: change.Condition}
	f.Fix = &diag.Fix{Title: "Add the condition", Edits: policy.Append([]policy.Addition{addition})[0].Edits}
	c.report(f)
}

func (c *comparison) findingOn(check string, cause Cause) diag.Finding {
	f := diag.Finding{Check: check, Severity: c.severity(check), Rule: cause.Rule.Name}
	if cause.Removed {
		f.File = cause.Rule.File.Path
		return f
	}
	file, span := c.editedPart(cause.Rule)
	end := file.Position(span.End)
	f.Position, f.EndLine, f.EndColumn = file.Position(span.Start), end.Line, end.Column
	return f
}

// editedPart returns where a rule of the new version first differs from its base, so that a review comment
// lands within the diff.
func (c *comparison) editedPart(r *policy.Rule) (*policy.File, diag.Span) {
	before := c.rules.earlier[r]
	if r.Template != nil && (before == nil || before.Template != nil && before.Template.Text() == r.Template.Text()) {
		return c.head.Links, r.LinkSpan
	}
	if before == nil || before.Permit() != r.Permit() || !c.rules.changed[r] {
		return r.File, r.Head
	}
	old, terms := before.Conjuncts(), r.Terms()
	for i, term := range terms {
		if i < len(old) && policy.Format(old[i]) == policy.Format(term.Node) {
			continue
		}
		return r.File, term.Span
	}
	if len(terms) == 0 {
		return r.File, r.Head
	}
	return r.File, terms[len(terms)-1].Span
}
