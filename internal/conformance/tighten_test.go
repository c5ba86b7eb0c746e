package conformance

import (
	"bytes"
	"slices"
	"testing"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

func TestTightenedPoliciesStayValidAndAllowTheirLog(t *testing.T) {
	rust := startRust(t)
	worlds, changed := 15**scale, uint64(0)
	for seed := range worlds {
		w := cedartest.NewWith(seed, cedartest.Options{Loose: true, Rules: 3})
		q := question{Schema: string(w.Schema), Policies: string(w.Policies), Entities: string(w.Entities)}
		if before := rust(q); len(before.Syntax)+len(before.Invalid) > 0 {
			continue // cedar-go, which chose the rules, is the laxer validator
		}
		in := tighten.Input{
			Schema:   testenv.Must(schema.Parse(cedartest.SchemaFile, w.Schema)),
			Policies: testenv.Must(policy.Parse([]policy.Source{{Path: cedartest.PoliciesFile, Data: w.Policies}}, nil)),
		}
		in.Store = testenv.Must(store.New(testenv.Must(store.Parse(cedartest.EntitiesFile, w.Entities, in.Schema)), in.Schema))
		reader := testenv.Must(accesslog.NewReader(accesslog.Options{Schema: in.Schema, Rules: in.Policies.Rules}))
		testenv.Check(reader.Read(t.Context(), cedartest.LogFile, bytes.NewReader(w.Log)))
		in.Log = testenv.Must(reader.Log())
		result := testenv.Must(tighten.Run(t.Context(), in, tighten.Options{MinConfidence: tighten.Low, Depth: 3}))
		if len(result.Files) == 0 {
			continue
		}
		changed++
		q.Policies = string(result.Files[0].Data)
		for _, line := range w.Logged {
			if line.Allowed && len(q.Requests) < 40 {
				q.Requests = append(q.Requests, line.Request)
			}
		}
		if after := rust(q); len(after.Syntax)+len(after.Invalid) > 0 || len(after.Allowed) != len(q.Requests) || slices.Contains(after.Allowed, false) {
			t.Errorf("seed %d: Rust says %+v of\n%s", seed, after, q.Policies)
		}
	}
	if t.Logf("%d of %d worlds have changes", changed, worlds); changed < worlds/3 {
		t.Error("that is too few to show much")
	}
}
