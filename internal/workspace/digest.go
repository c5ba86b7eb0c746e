package workspace

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/source"
)

// Digest reads the logs, and returns them with a function that writes their digest. It needs neither policies
// nor a schema, and uses them where they are named or plain to find.
func (w *Workspace) Digest(ctx context.Context) (*accesslog.Log, func(io.Writer) error, error) {
	var rules []*policy.Rule
	if _, err := w.policies(); err == nil || len(w.Settings.Policies) > 0 {
		sources, links, err := w.ReadPolicies()
		if err != nil {
			return nil, nil, err
		}
		set, err := policy.Parse(sources, links)
		if err != nil {
			return nil, nil, err
		}
		rules = slices.Concat(set.Rules, set.Templates)
	}
	var s *schema.Schema
	if name, err := w.findFile("schema", w.Settings.Schema, (*layout).chooseSchema); name != "" && err == nil {
		if s, err = w.parseSchema(name); err != nil {
			return nil, nil, err
		}
	}
	specs, err := w.findSources("logs", w.Settings.Logs, w.chooseLogs)
	if err != nil {
		return nil, nil, err
	}
	if specs == nil {
		return nil, nil, w.noLogs()
	}
	reader, err := w.readDecisions(ctx, s, rules, specs, source.Walk)
	if err != nil {
		return nil, nil, err
	}
	log, err := w.finishLog(reader)
	if err != nil {
		return nil, nil, err
	}
	if len(log.Dropped) > 0 {
		var fields []string
		for _, path := range log.Dropped {
			fields = append(fields, "context."+strings.Join(path, "."))
		}
		w.note("No rule reads " + listing(fields) + ", which cinch leaves out as ids, times, secrets or values that Cedar lacks.")
	}
	log.Summary.Notes = w.Notes()
	return log, reader.WriteDigest, nil
}
