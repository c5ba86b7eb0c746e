package report

import (
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/policy"
)

type jsonChecking struct {
	Version          int                `json:"version"`
	Base             string             `json:"base"`
	Log              *jsonLog           `json:"log"`
	Findings         []jsonCheckFinding `json:"findings"`
	Skipped          []jsonSkippedCheck `json:"skipped_checks"`
	Rules            []jsonRuleChange   `json:"rules"`
	Gained           *jsonAccess        `json:"gained"`
	Lost             *jsonAccess        `json:"lost"`
	Broken           *jsonReplayed      `json:"broken"`
	Unblocked        *jsonReplayed      `json:"unblocked"`
	KeptRequestsLost *jsonReplayed      `json:"kept_requests_lost"`
	KeptGrantsLost   *jsonAccess        `json:"kept_grants_lost"`
	Tighter          []jsonChange       `json:"tighter"`
	Failed           bool               `json:"failed"`
	Notes            []string           `json:"notes"`
	Redacted         bool               `json:"redacted"`
}

type jsonCheckFinding struct {
	jsonFinding
	Introduced bool `json:"introduced"`
}

type jsonRuleChange struct {
	Rule   string `json:"rule"`
	Change string `json:"change"`
	File   string `json:"file"`
	Line   int    `json:"line"`
}

type jsonCause struct {
	Rule        *string `json:"rule"`
	RuleRemoved bool    `json:"rule_removed"`
}

type jsonAccess struct {
	Grants   int64             `json:"grants"`
	Exact    bool              `json:"exact"`
	Examples []jsonExample     `json:"examples"`
	Groups   []jsonAccessGroup `json:"groups"`
}

type jsonAccessGroup struct {
	jsonCause
	PrincipalType string        `json:"principal_type"`
	Action        string        `json:"action"`
	ResourceType  string        `json:"resource_type"`
	Grants        int64         `json:"grants"`
	Principals    int64         `json:"principals"`
	Resources     int64         `json:"resources"`
	Examples      []jsonExample `json:"examples"`
}

type jsonReplayed struct {
	jsonRequests
	Unverified int64              `json:"unverified"`
	Groups     []jsonRequestGroup `json:"groups"`
}

type jsonRequestGroup struct {
	jsonCause
	jsonRequests
	Principals int64 `json:"principals"`
}

func (v *checking) json() jsonChecking {
	return jsonChecking{
		Version: jsonVersion, Base: v.base, Log: logJSON(v.log),
		Findings: each(v.Findings, func(f compare.Finding) jsonCheckFinding {
			return jsonCheckFinding{findingJSON(f.Finding), f.Introduced}
		}),
		Skipped: each(v.Skipped, skippedCheckJSON),
		Rules: each(v.Rules, func(c compare.RuleChange) jsonRuleChange {
			kind, rule := ruleChange(c)
			return jsonRuleChange{rule.Name, kind, rule.Position.File, rule.Position.Line}
		}),
		Gained: accessJSON(v.Gained), Lost: accessJSON(v.Lost), Broken: replayedJSON(v.Broken), Unblocked: replayedJSON(v.Unblocked),
		KeptRequestsLost: replayedJSON(v.KeptRequests), KeptGrantsLost: accessJSON(v.KeptGrants),
		Tighter: each(v.Tighter, changeJSON), Failed: v.failed, Notes: v.Notes, Redacted: v.options.Redact,
	}
}

// ruleChange returns what happened to a rule, and its latest version.
func ruleChange(c compare.RuleChange) (kind string, rule *policy.Rule) {
	switch {
	case c.Before == nil:
		return "added", c.After
	case c.After == nil:
		return "removed", c.Before
	default:
		return "edited", c.After
	}
}

func causeJSON(c compare.Cause) jsonCause {
	if c.Rule == nil {
		return jsonCause{}
	}
	return jsonCause{&c.Rule.Name, c.Removed}
}

func accessJSON(a *compare.Access) *jsonAccess {
	if a == nil {
		return nil
	}
	return &jsonAccess{a.Grants, a.Exact, each(a.Examples, exampleJSON), each(a.Groups, func(g compare.AccessGroup) jsonAccessGroup {
		return jsonAccessGroup{
			jsonCause: causeJSON(g.Cause), PrincipalType: string(g.Principal), Action: g.Action.String(), ResourceType: string(g.Resource),
			Grants: g.Grants, Principals: g.Principals, Resources: g.Resources, Examples: each(g.Examples, exampleJSON),
		}
	})}
}

func replayedJSON(r *compare.Requests) *jsonReplayed {
	if r == nil {
		return nil
	}
	return &jsonReplayed{requestsJSON(r.Requests), r.Unverified, each(r.Groups, func(g compare.RequestGroup) jsonRequestGroup {
		return jsonRequestGroup{causeJSON(g.Cause), requestsJSON(g.Requests), g.Principals}
	})}
}
