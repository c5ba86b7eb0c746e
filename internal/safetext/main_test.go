package safetext_test

import (
	"testing"

	"github.com/cedar-cinch/cinch/internal/safetext/safetexttest"
)

func TestMain(m *testing.M) { safetexttest.RunSeeded(m) }
