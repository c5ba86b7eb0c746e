package conformance

import (
	"encoding/json"
	"os"
	"os/exec"
	"testing"

	"github.com/cedar-policy/cedar-go"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

// A question holds the contents of files. Entities are needed only with Requests.
type question struct {
	Schema   string          `json:"schema"`
	Policies string          `json:"policies"`
	Links    string          `json:"links"`
	Entities string          `json:"entities"`
	Requests []cedar.Request `json:"requests"`
}

type verdict struct {
	// Syntax, Invalid and Warnings are Rust's messages from parsing and from strict validation.
	Syntax, Invalid, Warnings []string
	// Allowed has the decision on each request.
	Allowed []bool
	Failure string
}

// startRust returns a function that puts questions to Rust Cedar, one at a time.
func startRust(t *testing.T) func(question) verdict {
	t.Helper()
	testenv.Require(t, os.Getenv("CINCH_CEDAR_WASM") != "", "Node and @cedar-policy/cedar-wasm in CINCH_CEDAR_WASM")
	node := exec.CommandContext(t.Context(), "node", "testdata/cedar.js")
	node.Stderr = os.Stderr
	questions, verdicts := json.NewEncoder(testenv.Must(node.StdinPipe())), json.NewDecoder(testenv.Must(node.StdoutPipe()))
	testenv.Check(node.Start())
	t.Cleanup(func() { _ = node.Wait() })
	return func(q question) verdict {
		t.Helper()
		var v verdict
		testenv.Check(questions.Encode(q))
		testenv.Check(verdicts.Decode(&v))
		if v.Failure != "" {
			t.Fatalf("Rust Cedar failed: %s\n%s", v.Failure, q.Policies)
		}
		return v
	}
}
