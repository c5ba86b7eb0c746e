package compare

import "github.com/cedar-cinch/cinch/internal/diag"

// The names of the checks that compare two versions.
const (
	CheckBrokenRequests  = "broken-requests"
	CheckKeptAccessLost  = "kept-access-lost"
	CheckAccessGained    = "access-gained"
	CheckAccessLost      = "access-lost"
	CheckDenialsAllowed  = "denials-allowed"
	CheckCouldBeTighter  = "could-be-tighter"
	CheckSettingsChanged = "settings-changed"
)

// A Check is one kind of finding about a change.
type Check struct {
	Name, Summary string
	Severity      diag.Severity
}

// Checks lists the checks that compare two versions. The `checks` setting takes their names beside lint's.
func Checks() []Check {
	return []Check{
		{CheckBrokenRequests, "The change denies requests that the log shows as allowed.", diag.SeverityError},
		{CheckKeptAccessLost, "The change takes away access listed under keep.", diag.SeverityError},
		{CheckAccessGained, "The change grants access that the base does not.", diag.SeverityWarning},
		{CheckAccessLost, "The change takes away access that the base grants.", diag.SeverityNote},
		{CheckDenialsAllowed, "The change allows requests that the log shows as denied.", diag.SeverityWarning},
		{CheckCouldBeTighter, "The log supports a tighter condition for a new or wider permit.", diag.SeverityNote},
		{CheckSettingsChanged, "The change edits settings that the check takes from the base.", diag.SeverityWarning},
	}
}
