package format

import (
	"bytes"
	"regexp"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// signsOfDecision all match, in lower case, the text of a decision in any shape: the ends of three names and a verdict.
var signsOfDecision = []*regexp.Regexp{
	regexp.MustCompile(`resource[._-]?(e?uid|id|name)?\\*"`),
	regexp.MustCompile(`([^s]|[^n]s)action[._-]?(e?uid|id|name)?\\*"`), // not "transaction"
	regexp.MustCompile(`(principal|subject|user|actor)[._-]?(e?uid|id|name)?\\*"`),
	regexp.MustCompile(`"(allow|allowed|deny|denied)\\*"\s*[,}\]]|(decision|allowed|authorized)\\*"\s*:\s*(true|false)`),
}

// unknownShape stops at JSON in which no format found a decision although it seems to hold one. Skipped among
// records that cinch does read, it would make one service's access look unused. It reports whether a filter
// has accounted for v.
func (d *Decoder) unknownShape(v rawjson.Value) (bool, *diag.Error) {
	if raw := v.Raw(); !bytes.Contains(raw, []byte("esource")) && !bytes.Contains(raw, []byte("ESOURCE")) {
		return false, nil
	}
	lower := bytes.ToLower(v.Raw())
	if !bytes.Contains(lower, []byte("action")) {
		return false, nil
	}
	for _, sign := range signsOfDecision {
		if !sign.Match(lower) {
			return false, nil
		}
	}
	if !d.admits(v) {
		return true, nil
	}
	return true, problem("a record seems to hold a decision, in a shape that cinch does not know",
		"name its fields with log-fields principal=PATH and so on, export one record a line, or leave its kind out with log-filter")
}
