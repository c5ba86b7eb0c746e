// Command example writes the entities and the log of testdata/example, a chain of veterinary clinics.
// The people in it behave as the policy's authors meant them to, which is less than the policy allows.
package main

//go:generate go run . ../../testdata/example

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/cedar-policy/cedar-go"
)

const seed = 1

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "example:", err)
		os.Exit(2)
	}
}

func run(args []string) error {
	if len(args) != 1 {
		return errors.New("give the example's folder")
	}
	files, err := generate(args[0])
	if err != nil {
		return err
	}
	for name, data := range files {
		if err := os.WriteFile(filepath.Join(args[0], name), data, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// generate returns the generated files by name. The policy in dir makes the log's decisions.
func generate(dir string) (map[string][]byte, error) {
	path := filepath.Join(dir, "policies.cedar")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	policies, err := cedar.NewPolicySetFromBytes(path, text)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewPCG(seed, seed))
	w := newWorld(random)
	entities, err := w.entitiesJSON()
	if err != nil {
		return nil, err
	}
	log, err := logLines(month(w, random), policies, w.store())
	if err != nil {
		return nil, err
	}
	return map[string][]byte{"entities.json": entities, "logs/2026-09.jsonl": log}, nil
}
