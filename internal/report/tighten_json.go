package report

import "github.com/cedar-cinch/cinch/internal/tighten"

type jsonTightening struct {
	Version     int           `json:"version"`
	Log         *jsonLog      `json:"log"`
	Changes     []jsonChange  `json:"changes"`
	Suggestions []jsonChange  `json:"suggestions"`
	Total       jsonRemoval   `json:"total"`
	Replay      jsonReplay    `json:"replay"`
	Rules       []jsonRuleUse `json:"rules"`
	Stale       jsonRequests  `json:"stale"`
	Silent      []jsonCohort  `json:"silent_cohorts"`
	Findings    []jsonFinding `json:"findings"`
	Notes       []string      `json:"notes"`
	Written     bool          `json:"written"`
	Redacted    bool          `json:"redacted"`
}

type jsonChange struct {
	ID         string         `json:"id"`
	Rule       string         `json:"rule"`
	File       string         `json:"file"`
	Line       int            `json:"line"`
	Condition  string         `json:"condition"`
	Confidence string         `json:"confidence"`
	Reason     string         `json:"reason,omitempty"`
	Accepted   bool           `json:"accepted"`
	Removed    jsonRemoval    `json:"removed"`
	Used       *int64         `json:"used"`
	Passing    int64          `json:"passing"`
	Unverified int64          `json:"unverified"`
	Failing    jsonRequests   `json:"failing"`
	HandedOver []jsonHandover `json:"handed_over"`
	Partner    *string        `json:"partner"`
	NewlyReads []string       `json:"newly_reads"`
	Evidence   jsonEvidence   `json:"evidence"`
}

type jsonRemoval struct {
	Grants     *int64        `json:"grants"`
	Of         *int64        `json:"of"`
	Exact      bool          `json:"exact"`
	ByContext  bool          `json:"by_context"`
	Principals *int64        `json:"principals"`
	Resources  *int64        `json:"resources"`
	Examples   []jsonExample `json:"examples"`
}

type jsonHandover struct {
	Rule     string `json:"rule"`
	Requests int64  `json:"requests"`
}

type jsonEvidence struct {
	Bits      float64  `json:"bits"`
	Price     float64  `json:"price"`
	Sentences []string `json:"sentences"`
}

type jsonReplay struct {
	Allowed    int64 `json:"allowed"`
	Unverified int64 `json:"unverified"`
	GivenUp    int64 `json:"given_up"`
}

type jsonRuleUse struct {
	Rule     string  `json:"rule"`
	File     string  `json:"file"`
	Line     int     `json:"line"`
	Requests int64   `json:"requests"`
	Grants   *int64  `json:"grants"`
	Used     *int64  `json:"used"`
	Exact    bool    `json:"exact"`
	Unused   bool    `json:"unused"`
	Skipped  *string `json:"skipped"`
}

type jsonCohort struct {
	Type      string  `json:"type"`
	Attribute string  `json:"attribute"`
	Value     *string `json:"value"`
	Entities  int     `json:"entities"`
}

func (v *tightening) json() jsonTightening {
	return jsonTightening{
		Version: jsonVersion, Log: logJSON(v.log),
		Changes: each(v.Changes, changeJSON), Suggestions: each(v.Suggestions, changeJSON),
		Total:  removalJSON(v.Total),
		Replay: jsonReplay{v.Replay.Allowed, v.Replay.Unverified, v.Replay.GivenUp},
		Rules: each(v.Rules, func(r tighten.RuleUse) jsonRuleUse {
			// A rule that allows a logged request has grants, though the known entities may show none.
			counted := r.Grants > 0 || r.Requests == 0 && v.Total.Of > 0
			return jsonRuleUse{
				Rule: r.Rule.Name, File: r.Rule.Position.File, Line: r.Rule.Position.Line,
				Requests: r.Requests, Grants: known(counted, r.Grants), Used: known(counted, r.Used), Exact: counted && r.Exact,
				Unused: isUnused(r), Skipped: unlessZero(r.Skipped),
			}
		}),
		Stale: requestsJSON(v.Stale),
		Silent: each(v.Silent, func(c tighten.Cohort) jsonCohort {
			return jsonCohort{string(c.Type), c.Attribute, unlessZero(c.Value), c.Entities}
		}),
		Findings: each(v.regressions, findingJSON),
		Notes:    v.Notes, Written: v.written, Redacted: v.options.Redact,
	}
}

func changeJSON(c tighten.Change) jsonChange {
	return jsonChange{
		ID: c.ID, Rule: c.Rule.Name, File: c.Position().File, Line: c.Position().Line,
		Condition: c.Condition, Confidence: c.Confidence.String(), Reason: c.Reason, Accepted: c.Accepted,
		Removed: removalJSON(c.Removed), Used: known(c.Removed.Of > 0, c.Used), Passing: c.Passing, Unverified: c.Unverified,
		Failing: requestsJSON(c.Failing),
		HandedOver: each(c.HandedOver, func(h tighten.Handover) jsonHandover {
			return jsonHandover{h.Rule.Name, h.Requests}
		}),
		Partner: unlessZero(c.Partner), NewlyReads: c.NewlyReads,
		Evidence: jsonEvidence{tenths(c.Evidence.Bits), tenths(c.Evidence.Price), c.Evidence.Sentences},
	}
}

func removalJSON(r tighten.Removal) jsonRemoval {
	counted := r.Of > 0
	return jsonRemoval{
		Grants: known(counted, r.Grants), Of: known(counted, r.Of), Exact: counted && r.Exact, ByContext: r.ByContext,
		Principals: known(counted, r.Principals), Resources: known(counted, r.Resources), Examples: each(r.Examples, exampleJSON),
	}
}

// known gives null for a count that there were no entities to take.
func known(counted bool, n int64) *int64 {
	if !counted {
		return nil
	}
	return &n
}
