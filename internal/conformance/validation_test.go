package conformance

import (
	"flag"
	"os"
	"slices"
	"testing"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

var scale = flag.Uint64("scale", 1, "try this many times as many random cases")

func TestValidationAgreesOnRandomRules(t *testing.T) {
	rust := startRust(t)
	text := must(os.ReadFile("testdata/schema.cedarschema"))
	s := must(schema.Parse("schema", text))
	cases, valid := 2000**scale, uint64(0)
	for seed := range cases {
		rule := randomRule(seed)
		want := rust(question{Schema: string(text), Policies: rule})
		faults := slices.Concat(want.Syntax, want.Invalid)
		set, err := policy.Parse([]policy.Source{{Path: "rule", Data: []byte(rule)}}, nil)
		if err == nil {
			err = slices.Concat(set.Rules, set.Templates)[0].Validate(s)
		}
		if (err == nil) != (len(faults) == 0) {
			t.Errorf("seed %d: %s\ncinch: %v\nRust:  %q", seed, rule, err, faults)
		}
		if len(faults) == 0 {
			valid++
		}
	}
	if valid < cases/5 || valid > cases*4/5 {
		t.Errorf("%d of %d rules are valid, so one verdict is hardly tried", valid, cases)
	}
}
