// Package testenv lets tests depend on tools beyond Go: they skip where a tool is missing, except in CI.
package testenv

import (
	"os"
	"testing"
)

// Require skips the test unless ok, saying what is missing. Under CINCH_REQUIRE_TOOLS=1 it fails instead.
// Under -short it always skips, so that the race detector's pass does not repeat these slow tests.
func Require(t testing.TB, ok bool, missing string) {
	t.Helper()
	switch {
	case testing.Short():
		t.Skip("-short leaves out tests that use other tools")
	case ok:
	case os.Getenv("CINCH_REQUIRE_TOOLS") == "1":
		t.Fatalf("%s is required (CINCH_REQUIRE_TOOLS=1); see .ci/tools", missing)
	default:
		t.Skipf("needs %s; .ci/run installs it", missing)
	}
}
