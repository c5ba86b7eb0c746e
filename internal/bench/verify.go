package bench

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
)

// An answer is the part of cinch's JSON reports that the benchmark checks.
type answer struct {
	Log     struct{ Allowed, Denied, Distinct int64 }
	Changes []struct{ Rule, Condition string }
	Gained  struct {
		Grants int64
		Exact  bool
	}
	Lost struct {
		Grants int64
		Exact  bool
	}
	Broken struct{ Requests int64 }
}

func (c *company) parseAnswer(report []byte) (answer, error) {
	var a answer
	if err := json.Unmarshal(report, &a); err != nil {
		return a, fmt.Errorf("reading cinch's report: %w", err)
	}
	if read := a.Log.Allowed + a.Log.Denied; read != int64(c.Lines) {
		return a, fmt.Errorf("cinch read %d of %d lines", read, c.Lines)
	}
	return a, nil
}

// probes is the number of requests on each side of a missing condition that judge the changes to a rule.
const probes = 300

// judgeTightening says how many loose rules now behave as intended, and fails unless all do. It judges by
// cedar-go's decisions, so an equivalent condition counts.
func (c *company) judgeTightening(a answer, entities types.EntityMap) (string, error) {
	conditions, wrong := map[string][]string{}, []string(nil)
	for _, change := range a.Changes {
		conditions[change.Rule] = append(conditions[change.Rule], change.Condition)
	}
	random, rules := c.random(5), c.features()*int(verbCount)
	for feature := range c.features() {
		policies, err := cedar.NewPolicySetFromBytes(policiesFile, []byte(featureText(feature, loose, conditions)))
		if err != nil {
			return "", fmt.Errorf("reading cinch's conditions: %w", err)
		}
		for v := range verbCount {
			name := looseRule(feature, v)
			for probe := range 2 * probes {
				use := probe < probes
				r, ok := c.find(random, feature, v, func(r request) bool {
					return c.allows(loose, r) && c.allows(intended, r) == use
				})
				if decision, _ := cedar.Authorize(policies, entities, c.cedarRequest(r)); ok && bool(decision) != use {
					wrong = append(wrong, fmt.Sprintf("%s got %q for %q", name, conditions[name], missing(feature, v)))
					break
				}
			}
			delete(conditions, name)
		}
	}
	verdict := fmt.Sprintf("%d of %d loose rules exact", rules-len(wrong), rules)
	for _, change := range a.Changes {
		if conditions[change.Rule] != nil {
			wrong = append(wrong, fmt.Sprintf("%s was tight and got %q", change.Rule, change.Condition))
		}
	}
	if len(wrong) > 0 {
		return "", fmt.Errorf("%s: %s", verdict, strings.Join(wrong[:min(len(wrong), 5)], "; "))
	}
	return verdict, nil
}

func (c *company) cedarRequest(r request) cedar.Request {
	return cedar.Request{
		Principal: types.NewEntityUID("Employee", types.String(fmt.Sprint("e", r.employee))),
		Action:    types.NewEntityUID("Action", types.String(actionName(r.feature, r.verb))),
		Resource: types.NewEntityUID(
			types.EntityType(assetType(c.assets[r.asset].kind)), types.String(fmt.Sprint("a", r.asset))),
		Context: types.NewRecord(types.RecordMap{"mfa": types.Boolean(r.mfa), "requestId": types.String("probe")}),
	}
}

func (c *company) judgeDigest(a answer) (string, error) {
	distinct := map[request]bool{}
	for _, r := range c.traffic() {
		distinct[r] = true
	}
	if a.Log.Distinct != int64(len(distinct)) {
		return "", fmt.Errorf("cinch found %d distinct requests of %d", a.Log.Distinct, len(distinct))
	}
	return fmt.Sprintf("%d distinct requests, as written", len(distinct)), nil
}

// judgeCheck compares cinch's counts for an edit with those of brute force.
func (c *company) judgeCheck(a answer, edited version) (string, error) {
	var gained, lost, broken int64
	for i, e := range c.employees {
		// Neither edit reaches across accounts.
		for _, asset := range c.byAccount[[2]int{0, e.account}] {
			for v := range verbCount {
				r := request{employee: int32(i), asset: asset, verb: v, mfa: true}
				if before, after := c.allows(loose, r), c.allows(edited, r); before && !after {
					lost++
				} else if after && !before {
					gained++
				}
			}
		}
	}
	for _, r := range c.traffic() {
		if c.allows(loose, r) && !c.allows(edited, r) {
			broken++
		}
	}
	const counts = "%d gained, %d lost, %d broken"
	want := fmt.Sprintf(counts, gained, lost, broken)
	got := fmt.Sprintf(counts, a.Gained.Grants, a.Lost.Grants, a.Broken.Requests)
	if got != want || !a.Gained.Exact || !a.Lost.Exact {
		return "", fmt.Errorf("cinch found %s (exact: %t); brute force %s", got, a.Gained.Exact && a.Lost.Exact, want)
	}
	return want + ", as by brute force", nil
}
