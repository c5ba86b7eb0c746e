package conformance

import (
	"flag"
	"os"
	"slices"
	"testing"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

var scale = flag.Uint64("scale", 1, "try this many times as many random cases")

func isError(f diag.Finding) bool { return f.Severity == diag.SeverityError }

func claimsInvalid(f diag.Finding) bool {
	return slices.Contains([]string{"syntax-error", "strict-validation", "unguarded-attribute", "unguarded-tag"}, f.Check)
}

func TestValidationAgreesOnRandomRules(t *testing.T) {
	rust := startRust(t)
	text := testenv.Must(os.ReadFile("testdata/schema.cedarschema"))
	s := testenv.Must(schema.Parse("schema", text))
	cases, valid := 2000**scale, uint64(0)
	for seed := range cases {
		rule := randomRule(seed)
		want := rust(question{Schema: string(text), Policies: rule})
		faults := slices.Concat(want.Syntax, want.Invalid)
		sources := []policy.Source{{Path: "rule", Data: []byte(rule)}}
		set, err := policy.Parse(sources, nil)
		if err == nil {
			err = slices.Concat(set.Rules, set.Templates)[0].Validate(s)
		}
		if (err == nil) != (len(faults) == 0) {
			t.Errorf("seed %d: %s\ncinch: %v\nRust:  %q", seed, rule, err, faults)
		}
		findings := testenv.Must(lint.Run(t.Context(), lint.Input{Sources: sources, Schema: s})).Findings
		if len(faults) == 0 {
			valid++
		}
		if len(faults) == 0 && slices.ContainsFunc(findings, claimsInvalid) || len(faults) > 0 && !slices.ContainsFunc(findings, isError) {
			t.Errorf("seed %d: %s\nlint: %v\nRust: %q", seed, rule, findings, faults)
		}
	}
	if valid < cases/5 || valid > cases*4/5 {
		t.Errorf("%d of %d rules are valid, so one verdict is hardly tried", valid, cases)
	}
}
