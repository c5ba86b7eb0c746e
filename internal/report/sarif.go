package report

import (
	"net/url"
	"path"
	"strings"

	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

// These types are the part of SARIF 2.1.0 that cinch writes.
type (
	sarifLog struct {
		Schema  string     `json:"$schema"`
		Version string     `json:"version"`
		Runs    []sarifRun `json:"runs"`
	}
	sarifRun struct {
		Tool struct {
			Driver sarifDriver `json:"driver"`
		} `json:"tool"`
		Automation struct {
			ID string `json:"id"`
		} `json:"automationDetails"`
		ColumnKind  string            `json:"columnKind"`
		Invocations []sarifInvocation `json:"invocations"`
		Results     []sarifResult     `json:"results"`
	}
	sarifDriver struct {
		Name    string      `json:"name"`
		Version string      `json:"version,omitempty"`
		Rules   []sarifRule `json:"rules"`
	}
	sarifRule struct {
		ID       string       `json:"id"`
		Short    sarifMessage `json:"shortDescription"`
		Help     sarifMessage `json:"help"`
		Defaults struct {
			Level string `json:"level"`
		} `json:"defaultConfiguration"`
	}
	sarifInvocation struct {
		Successful    bool                `json:"executionSuccessful"`
		Notifications []sarifNotification `json:"toolExecutionNotifications"`
	}
	sarifNotification struct {
		Level   string       `json:"level"`
		Message sarifMessage `json:"message"`
	}
	sarifMessage struct {
		Text     string `json:"text"`
		Markdown string `json:"markdown,omitempty"`
	}
	sarifResult struct {
		RuleID    string          `json:"ruleId"`
		Level     string          `json:"level"`
		Message   sarifMessage    `json:"message"`
		Locations []sarifLocation `json:"locations"`
		Baseline  string          `json:"baselineState,omitempty"`
		Fixes     []sarifFix      `json:"fixes,omitempty"`
	}
	sarifLocation struct {
		Physical sarifPhysical `json:"physicalLocation"`
	}
	sarifPhysical struct {
		Artifact sarifArtifact `json:"artifactLocation"`
		Region   sarifRegion   `json:"region"`
	}
	sarifArtifact struct {
		URI string `json:"uri"`
	}
	sarifRegion struct {
		StartLine   int `json:"startLine"`
		StartColumn int `json:"startColumn,omitzero"`
		EndLine     int `json:"endLine,omitzero"`
		EndColumn   int `json:"endColumn,omitzero"`
	}
	sarifFix struct {
		Description sarifMessage  `json:"description"`
		Changes     []sarifChange `json:"artifactChanges"`
	}
	sarifChange struct {
		Artifact     sarifArtifact      `json:"artifactLocation"`
		Replacements []sarifReplacement `json:"replacements"`
	}
	sarifReplacement struct {
		Deleted  sarifRegion  `json:"deletedRegion"`
		Inserted sarifMessage `json:"insertedContent"`
	}
)

// sarif returns one run. Its id is the category by which code scanning tells commands and policy sets apart.
func sarif(command string, results []sarifResult, notes []string, o Options) sarifLog {
	run := sarifRun{ColumnKind: "unicodeCodePoints", Results: results}
	run.Tool.Driver = sarifDriver{Name: "cinch", Version: o.Version, Rules: sarifRules(results)}
	run.Automation.ID = strings.TrimSuffix("cinch-"+command+"/"+o.Name, "/") + "/"
	run.Invocations = []sarifInvocation{{true, each(notes, func(note string) sarifNotification {
		return sarifNotification{"note", sarifText(strings.ReplaceAll(note, glue, " "))}
	})}}
	return sarifLog{"https://json.schemastore.org/sarif-2.1.0.json", "2.1.0", []sarifRun{run}}
}

// sarifRules describes the checks that have a result.
func sarifRules(results []sarifResult) []sarifRule {
	found := map[string]bool{}
	for _, r := range results {
		found[r.RuleID] = true
	}
	var rules []sarifRule
	add := func(name, summary, page string, severity diag.Severity) {
		if found[name] {
			rule := sarifRule{ID: name, Short: sarifMessage{Text: summary}, Help: sarifMessage{summary, page}}
			rule.Defaults.Level = sarifLevel(severity)
			rules, found[name] = append(rules, rule), false
		}
	}
	for _, c := range lint.Checks() {
		add(c.Name, c.Summary, c.Doc, c.Severity)
	}
	for _, c := range compare.Checks() {
		add(c.Name, c.Summary, "", c.Severity)
	}
	return rules
}

func sarifLevel(s diag.Severity) string {
	if s == diag.SeverityOff {
		return "none"
	}
	return s.String()
}

// sarifText keeps s from holding a link, which SARIF allows even in plain text.
func sarifText(s string) sarifMessage {
	return sarifMessage{Text: strings.ReplaceAll(safetext.Terminal(s), "](", "] (")}
}

func (s sources) sarifResult(f diag.Finding) sarifResult {
	result := sarifResult{RuleID: f.Check, Level: sarifLevel(f.Severity), Message: sarifText(f.Message)}
	if f.File == "" {
		return result
	}
	uri := url.URL{Path: f.File}
	if path.IsAbs(f.File) {
		uri.Scheme = "file"
	}
	artifact := sarifArtifact{uri.String()}
	// Code scanning needs a line even for a finding about a whole file.
	region := sarifRegion{max(1, f.Line), f.Column, f.EndLine, f.EndColumn}
	result.Locations = []sarifLocation{{sarifPhysical{artifact, region}}}
	if file := s[f.File]; file != nil && f.Fix != nil && len(f.Fix.Edits) > 0 {
		replacements := each(f.Fix.Edits, func(e diag.Edit) sarifReplacement {
			start, end := file.Position(e.Start), file.Position(e.End)
			return sarifReplacement{sarifRegion{start.Line, start.Column, end.Line, end.Column}, sarifMessage{Text: e.Text}}
		})
		result.Fixes = []sarifFix{{sarifText(fixLabel(f.Fix) + " " + f.Fix.Title), []sarifChange{{artifact, replacements}}}}
	}
	return result
}
