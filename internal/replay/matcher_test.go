package replay_test

import (
	"bytes"
	"testing"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/replay"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

func TestMatcherAgreesWithAskingEveryTime(t *testing.T) {
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	for seed := range uint64(60) {
		w := cedartest.New(seed)
		s, err := schema.Parse(cedartest.SchemaFile, w.Schema)
		check(err)
		listed, err := store.Parse(cedartest.EntitiesFile, w.Entities, s)
		check(err)
		entities, err := store.New(listed[:len(listed)-2], s) // two have been deleted since
		check(err)
		set, err := policy.Parse([]policy.Source{{Path: cedartest.PoliciesFile, Data: w.Policies}}, nil)
		check(err)
		reader, err := accesslog.NewReader(accesslog.Options{Schema: s, Rules: set.Rules})
		check(err)
		check(reader.Read(t.Context(), cedartest.LogFile, bytes.NewReader(w.Log)))
		log, err := reader.Log()
		check(err)

		replayer := replay.New(set.Rules, entities, log)
		matcher := replayer.NewMatcher()
		for _, request := range log.Requests {
			for resource := range log.UIDs {
				request.Resource = int32(resource)
				for _, rule := range set.Rules {
					if got := matcher.Permits(rule, request); got != replayer.Permits(rule, request) {
						t.Fatalf("seed %d: %t for %+v under\n%s", seed, got, request, rule.Text())
					}
				}
			}
		}
	}
}
