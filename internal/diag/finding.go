package diag

// A Severity ranks a finding. The zero value switches a check off.
type Severity int

// The severities, least first.
const (
	SeverityOff Severity = iota
	SeverityNote
	SeverityWarning
	SeverityError
)

var severityNames = [...]string{"off", "note", "warning", "error"}

// String returns the name that settings and reports use.
func (s Severity) String() string { return severityNames[s] }

// ParseSeverity is the inverse of String.
func ParseSeverity(name string) (Severity, bool) {
	for s, known := range severityNames {
		if known == name {
			return Severity(s), true
		}
	}
	return SeverityOff, false
}

// A Span is a range of bytes in a file's decoded text, without End. An empty one is an insertion point.
type Span struct{ Start, End int }

// An Edit replaces a span.
type Edit struct {
	Span
	Text string
}

// A Fix mends a finding with edits to the finding's file.
type Fix struct {
	Title string
	Edits []Edit
	// Safe says that the edits cannot change a decision.
	Safe bool
}

// A Finding is one thing that a check has to say about one place.
type Finding struct {
	Check    string
	Severity Severity
	// Message is one line: what is wrong, what follows from it and how to mend it.
	Message string
	// Redacted replaces Message where that names entities or values from the store or the logs.
	Redacted string
	Position
	EndLine, EndColumn int
	// Rule names the rule concerned, if any.
	Rule string
	Fix  *Fix
}

// A SkippedCheck did not run for want of an input.
type SkippedCheck struct {
	Check string
	// Needs is "schema", "entities" or "logs".
	Needs string
}
