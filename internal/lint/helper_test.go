package lint

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// load reads files by their names: *.cedar, schema*, links.json, entities.json and log.jsonl.
func load(tb testing.TB, files map[string][]byte) Input {
	tb.Helper()
	var in Input
	for _, name := range slices.Sorted(maps.Keys(files)) {
		switch source := (policy.Source{Path: name, Data: files[name]}); {
		case strings.HasSuffix(name, ".cedar"):
			in.Sources = append(in.Sources, source)
		case strings.HasPrefix(name, "schema"):
			in.Schema = testenv.Must(schema.Parse(name, source.Data))
		case name == "links.json":
			in.Links = &source
		}
	}
	if data, ok := files["entities.json"]; ok {
		in.Store, in.EntitySource = testenv.Must(store.New(testenv.Must(store.Parse("entities.json", data, in.Schema)), in.Schema)), "entities.json"
	}
	if data, ok := files["log.jsonl"]; ok {
		rules := testenv.Must(policy.ParseLenient(in.Sources, in.Links)).Rules
		reader := testenv.Must(accesslog.NewReader(accesslog.Options{Schema: in.Schema, Rules: rules}))
		if err := reader.Read(tb.Context(), "log.jsonl", bytes.NewReader(data)); err != nil {
			tb.Fatal(err)
		}
		in.Log = testenv.Must(reader.Log()).Fit(in.Schema, in.Store)
	}
	return in
}

func lintFiles(tb testing.TB, files map[string][]byte) *Result {
	tb.Helper()
	return testenv.Must(Run(tb.Context(), load(tb, files)))
}

func only(check string, findings []diag.Finding) []diag.Finding {
	return slices.DeleteFunc(slices.Clone(findings), func(f diag.Finding) bool { return f.Check != check })
}
