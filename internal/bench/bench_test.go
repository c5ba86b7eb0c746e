package bench

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"
)

var tiny = Size{Principals: 60, Resources: 240, Rules: 10, Lines: 1000, Types: 2, Attributes: 9}

func written(t *testing.T, size Size) (*company, string) {
	t.Helper()
	c, dir := newCompany(size, 1), t.TempDir()
	check(t, c.write(dir))
	return c, dir
}

func read(t *testing.T, dir, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(dir, name))
	check(t, err)
	return data
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryVersionIsValidAndMeansWhatTheGeneratorThinks(t *testing.T) {
	c, dir := written(t, tiny)
	var parsed schema.Schema
	check(t, parsed.UnmarshalCedar(read(t, dir, schemaFile)))
	resolved, err := parsed.Resolve()
	check(t, err)
	entities, err := readEntities(dir)
	check(t, err)
	check(t, validate.New(resolved).Entities(entities))

	random := c.random(9)
	for _, v := range []version{loose, intended, narrower, wider} {
		policies, err := cedar.NewPolicySetFromBytes(policiesFile, []byte(c.policyText(v)))
		check(t, err)
		for id, p := range policies.All() {
			check(t, validate.New(resolved).Policy(string(id), (*ast.Policy)(p.AST())))
		}
		for i := range 3000 {
			r := c.attempt(random, i%2, verb(i%3))
			if decision, _ := cedar.Authorize(policies, entities, c.cedarRequest(r)); bool(decision) != c.allows(v, r) {
				t.Fatalf("version %d: cedar-go says %v of %+v", v, decision, r)
			}
		}
	}
}

func TestReplayChecksTheLog(t *testing.T) {
	_, dir := written(t, tiny)
	check(t, Replay(dir))
	log := bytes.Replace(read(t, dir, logFile), []byte(`"deny"`), []byte(`"allow"`), 1)
	check(t, os.WriteFile(filepath.Join(dir, logFile), log, 0o600))
	if Replay(dir) == nil {
		t.Error("replay accepted a wrong decision")
	}
}

func TestSeedDecidesTheFilesAndNoneIsReplaced(t *testing.T) {
	_, first := written(t, tiny)
	_, second := written(t, tiny)
	if Write(second, tiny, 2) == nil {
		t.Error("Write replaced a repository")
	}
	for _, name := range []string{schemaFile, entitiesFile, policiesFile, logFile} {
		if !bytes.Equal(read(t, first, name), read(t, second, name)) {
			t.Errorf("%s differs", name)
		}
	}
}

func TestOnlyTheIntendedBehaviourPasses(t *testing.T) {
	c, dir := written(t, Size{Principals: 60, Resources: 240, Rules: 5, Lines: 1})
	entities, err := readEntities(dir)
	check(t, err)
	type change = struct{ Rule, Condition string }
	right := []change{{"f0-amend", missing(0, amend)}, {"f0-export", missing(0, export)}}
	for name, test := range map[string]struct {
		changes []change
		problem string
	}{
		"equivalent": {[]change{{"f0-open", "principal in resource.account"}}, ""},
		"missing":    {nil, "2 of 3"},
		"too tight":  {[]change{{"f0-open", "principal in resource.unit"}}, "2 of 3"},
		"stray":      {[]change{{"f0-open", missing(0, open)}, {"f0-shared", "principal.enabled"}}, "f0-shared was tight"},
	} {
		_, err := c.judgeTightening(answer{Changes: append(test.changes, right...)}, entities)
		if (err == nil) != (test.problem == "") || err != nil && !strings.Contains(err.Error(), test.problem) {
			t.Errorf("%s: got %v, want %q", name, err, test.problem)
		}
	}
}

func TestDistinctLimitsTheRequests(t *testing.T) {
	size := tiny
	size.Distinct = 100
	var a answer
	a.Log.Distinct = 100
	_, err := newCompany(size, 1).judgeDigest(a)
	check(t, err)
}
