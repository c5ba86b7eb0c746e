// Package diag holds what cinch says about its input: errors that stop a run, and findings that do not.
package diag

import (
	"fmt"
	"strings"
)

// A Position is a place in a file. Line and Column count from 1, Column in characters; 0 is unknown.
type Position struct {
	File   string
	Line   int
	Column int
}

// String returns file:line:column, without the parts that are unknown.
func (p Position) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	default:
		return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
	}
}

// An Error is bad input: where it is, what is wrong and what to do about it.
type Error struct {
	Position
	Problem string
	Remedy  string
	// Err is the cause, for errors.Is and errors.As. Problem already tells the user about it.
	Err error
}

// Error returns "file:line:column: problem; remedy".
func (e *Error) Error() string {
	var b strings.Builder
	if e.File != "" {
		b.WriteString(e.String() + ": ")
	}
	b.WriteString(e.Problem)
	if e.Remedy != "" {
		b.WriteString("; " + e.Remedy)
	}
	return b.String()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }
