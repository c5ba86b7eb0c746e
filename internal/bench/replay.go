package bench

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
)

// Replay is the baseline: encoding/json, then cedar.Authorize, a line at a time. It fails where cedar-go
// disagrees with the log.
func Replay(dir string) error {
	entities, err := readEntities(dir)
	if err != nil {
		return err
	}
	text, err := os.ReadFile(filepath.Join(dir, policiesFile))
	if err != nil {
		return err
	}
	policies, err := cedar.NewPolicySetFromBytes(policiesFile, text)
	if err != nil {
		return err
	}
	log, err := os.Open(filepath.Join(dir, logFile))
	if err != nil {
		return err
	}
	defer func() { _ = log.Close() }()
	lines := bufio.NewScanner(log)
	for number := 1; lines.Scan(); number++ {
		request, allowed, err := parseLine(lines.Bytes())
		if err != nil {
			return fmt.Errorf("%s:%d: %w", logFile, number, err)
		}
		if decision, _ := cedar.Authorize(policies, entities, request); (decision == cedar.Allow) != allowed {
			return fmt.Errorf("%s:%d: cedar-go says %v, unlike the log", logFile, number, decision)
		}
	}
	return lines.Err()
}

func parseLine(data []byte) (r cedar.Request, allowed bool, err error) {
	var line struct {
		Principal, Action, Resource, Decision string
		Context                               types.Record
	}
	if err := json.Unmarshal(data, &line); err != nil {
		return r, false, err
	}
	r.Context = line.Context
	if err := r.Principal.UnmarshalCedar([]byte(line.Principal)); err != nil {
		return r, false, err
	}
	if err := r.Action.UnmarshalCedar([]byte(line.Action)); err != nil {
		return r, false, err
	}
	return r, line.Decision == "allow", r.Resource.UnmarshalCedar([]byte(line.Resource))
}

func readEntities(dir string) (types.EntityMap, error) {
	data, err := os.ReadFile(filepath.Join(dir, entitiesFile))
	if err != nil {
		return nil, err
	}
	var entities types.EntityMap
	if err := json.Unmarshal(data, &entities); err != nil {
		return nil, fmt.Errorf("%s: %w", entitiesFile, err)
	}
	return entities, nil
}
