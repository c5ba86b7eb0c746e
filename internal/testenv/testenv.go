// Package testenv helps tests to set up, and to depend on tools beyond Go: they skip where one is missing, except in CI.
package testenv

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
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
		announce(missing)
		t.Skipf("needs %s; .ci/run installs it", missing)
	}
}

var announced sync.Map

// announce writes to the terminal itself, since go test shows nothing of a package that passes.
func announce(missing string) {
	if _, again := announced.LoadOrStore(missing, true); again || testing.Verbose() {
		return
	}
	terminal, err := os.OpenFile("/dev/tty", os.O_WRONLY, 0)
	if err != nil {
		return
	}
	pkg := strings.TrimSuffix(filepath.Base(os.Args[0]), ".test")
	fmt.Fprintf(terminal, "skip\t%s: tests that need %s\n", pkg, missing)
	_ = terminal.Close()
}
