package format

import (
	"bytes"
	"errors"
	"regexp"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// afterProse stops at text that is not JSON but holds a decision, or what is left of one.
func afterProse(text []byte, from, to int, found bool) (int, bool, *diag.Error) {
	if prose := text[from:to]; len(prose) >= len(`"deny"}`) && mentionsDecision(prose) {
		return from, true, problem("a line holds a decision, or part of one, that is not JSON",
			"mend or remove the line; cinch reads JSON records, and CSV or TSV under a header")
	}
	return to, found, nil
}

var decisionInProse = regexp.MustCompile(`(?i)^[^{]*"(allow|deny)" ?\}|\b(decision|result|status_code)(\\*["'] ?: ?|=)\\*["']?(allow|deny)|"decision\\*": ?(true|false)|::\\+".*\\"\\*" ?[,}]|::\\+".*::\\+".*::\\+"|::".*::".*::".*\b(allow|deny)`)

func mentionsDecision(prose []byte) bool {
	// The expression is slow, and most lines are let off by this.
	if !bytes.ContainsAny(prose, `"'=`) {
		return false
	}
	lower := bytes.ToLower(prose)
	for _, word := range []string{"allow", "deny", "decision", `::\`} {
		if bytes.Contains(lower, []byte(word)) {
			return decisionInProse.Match(prose)
		}
	}
	return false
}

var (
	jsonKey        = regexp.MustCompile(`"([^"\\]*)"\s*:`)
	opensRecord    = regexp.MustCompile(`^[\[\s]*\{\s*("|$)`)
	mentionsRecord = regexp.MustCompile(`(?i)"(principal|subject|decision|eventSource|class_uid|pdp_id)\\*"`)
)

// damage decides whether text, which failed to parse, is a broken record or merely a bracket in prose.
// A record that has its line to itself might have been a decision, however little of it is left.
func (d *Decoder) damage(text []byte, syntax error, ownLine, last bool) *diag.Error {
	cutShort := errors.Is(syntax, rawjson.ErrCutShort)
	if !cutShort && !errors.Is(syntax, rawjson.ErrSyntax) {
		return problem(syntax.Error(), "remove the record")
	}
	line := text[:lineEnd(text, 0)]
	endsFile := last && cutShort && (ownLine || len(line) == len(text))
	if !opensRecord.Match(text) && (!endsFile || !ownLine) {
		return nil
	}
	switch {
	case endsFile:
		return problem("the log ends in the middle of a record", "fetch the whole log again, or remove the unfinished record")
	case ownLine || mentionsRecord.Match(line) || d.mayBeCutRecord(line):
		return problem("a record is damaged: "+syntax.Error(), "mend or remove it; cinch stops because it may be a decision")
	}
	return nil
}

// mayBeCutRecord reports whether line is sound JSON up to its end, and so little of a record that it could be a
// decision: it has no key yet, or one that decisions have. An application's own truncated JSON has other keys.
func (d *Decoder) mayBeCutRecord(line []byte) bool {
	if _, _, err := d.document().Parse(bytes.TrimRight(line, "\r")); !errors.Is(err, rawjson.ErrCutShort) {
		return false
	}
	keys := jsonKey.FindAllSubmatch(line, maxKeysTried)
	return len(keys) == 0 || slices.ContainsFunc(keys, func(key [][]byte) bool { return d.opensDecision(rawjson.Fold(string(key[1]))) })
}

const maxKeysTried = 8

// opensDecision reports whether a folded key is one that a decision, or the logger around it, may begin with.
func (c *Config) opensDecision(key string) bool {
	if slot, _ := meaning([]byte(key)); slot != fNone {
		return true
	}
	return slices.Contains([]string{"level", "severity", "eventversion", "requestid", "traceid"}, key) ||
		slices.ContainsFunc(c.mapping, func(m mappedField) bool { return len(m.path) > 0 && stepsIn(key, m.path) > 0 })
}
