package report

import (
	"fmt"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

var annotationLevels = map[diag.Severity]string{diag.SeverityError: "error", diag.SeverityWarning: "warning", diag.SeverityNote: "notice"}

var (
	commandData     = strings.NewReplacer("%", "%25", "##[", `##\[`)
	commandProperty = strings.NewReplacer("%", "%25", "##[", `##\[`, ":", "%3A", ",", "%2C")
)

// annotations returns a workflow command for each finding, and then plain lines.
func annotations(findings []diag.Finding, lines []string) string {
	const longest = 4000 // the runner cuts a message at 4,096 characters
	property := func(s string) string { return commandProperty.Replace(safetext.Terminal(s)) }
	var b strings.Builder
	for _, f := range worstFirst(findings) {
		fmt.Fprintf(&b, "::%s ", annotationLevels[f.Severity])
		if f.File != "" {
			fmt.Fprintf(&b, "file=%s,", property(f.File))
		}
		if f.Line > 0 {
			fmt.Fprintf(&b, "line=%d,endLine=%d,", f.Line, max(f.Line, f.EndLine))
		}
		// The runner takes columns only for a single line, and includes the last.
		if f.Column > 0 && f.EndLine <= f.Line {
			fmt.Fprintf(&b, "col=%d,endColumn=%d,", f.Column, max(f.Column, f.EndColumn-1))
		}
		fmt.Fprintf(&b, "title=%s::%s\n", property("cinch "+f.Check), commandData.Replace(clip(safetext.Terminal(f.Message), longest)))
	}
	for _, line := range lines {
		b.WriteString(safetext.WorkflowLog(strings.ReplaceAll(line, glue, " ")) + "\n")
	}
	return b.String()
}
