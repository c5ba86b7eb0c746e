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

// Digest reads the logs and, unless out is nil, writes their digest to it. It needs neither policies nor a
// schema, and uses them where they are named or plain to find.
func (w *Workspace) Digest(ctx context.Context, out io.Writer) (*accesslog.Log, error) {
	var rules []*policy.Rule
	if _, err := w.policies(); err == nil || len(w.Settings.Policies) > 0 {
		sources, links, err := w.ReadPolicies()
		if err != nil {
			return nil, err
		}
		set, err := policy.Parse(sources, links)
		if err != nil {
			return nil, err
		}
		rules = slices.Concat(set.Rules, set.Templates)
	}
	var s *schema.Schema
	if name, err := w.findFile("schema", w.Settings.Schema, (*layout).chooseSchema); name != "" && err == nil {
		if s, err = w.parseSchema(name); err != nil {
			return nil, err
		}
	}
	specs, err := w.findSources("logs", w.Settings.Logs, w.chooseLogs)
	if err != nil {
		return nil, err
	}
	if specs == nil {
		return nil, w.noLogs()
	}
	reader, err := w.readDecisions(ctx, s, rules, specs, source.Walk)
	if err != nil {
		return nil, err
	}
	log, err := w.finishLog(reader)
	if err != nil {
		return nil, err
	}
	if len(log.Dropped) > 0 {
		var fields []string
		for _, path := range log.Dropped {
			fields = append(fields, "context."+strings.Join(path, "."))
		}
		w.note("No rule reads " + listing(fields) + ", which cinch leaves out as ids, times, secrets or values that Cedar lacks.")
	}
	if log.Summary.Notes = w.Notes(); out == nil {
		return log, nil
	}
	return log, reader.WriteDigest(out)
}
