package bot_test

import (
	"runtime/debug"
	"testing"
)

// Thousands of short runs leave much garbage and little else, so at its usual pace the collector would never rest.
func TestMain(m *testing.M) {
	debug.SetGCPercent(800)
	debug.SetMemoryLimit(1 << 30)
	m.Run()
}
