package workspace

import (
	"context"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/tighten/sygus"
)

// A TightenRequest holds what people decided about earlier results, beside the rejections in cinch.yaml.
type TightenRequest struct {
	// Accept and Accepted list suggestions to turn into changes. An unknown id is an error in Accept only.
	Accept, Accepted []string
	Rejected         []config.Rejection
	// Only, if set, picks the rules to look at.
	Only func(*policy.Rule) bool
}

// Tighten finds the changes and suggestions that the logs support. It writes nothing: the outcome's Files are for Write.
// A second call works on what the first has read.
func (w *Workspace) Tighten(ctx context.Context, r TightenRequest) (*Tightening, error) {
	if w.TightenOptions().Sygus != nil {
		if err := sygus.CheckInstalled(); err != nil {
			return nil, err
		}
	}
	if w.tightened == nil {
		in, err := w.tightenInput(ctx)
		if err != nil {
			return nil, err
		}
		w.tightened = &in
	}
	in, o := *w.tightened, w.TightenOptions()
	o.Accept, o.Accepted, o.Only = r.Accept, r.Accepted, r.Only
	o.Rejected = append(o.Rejected, rejections(r.Rejected)...)
	result, err := tighten.Run(ctx, in, o)
	if err != nil {
		return nil, err
	}
	result.Notes = append(w.Notes(), result.Notes...)
	regressions, err := w.regressions(ctx, in)
	if err != nil {
		return nil, err
	}
	return &Tightening{Result: result, Log: in.Log, Regressions: regressions}, nil
}

// regressions finds the logged denials that earlier changes caused.
func (w *Workspace) regressions(ctx context.Context, in tighten.Input) ([]diag.Finding, error) {
	if !slices.ContainsFunc(in.Policies.Rules, func(r *policy.Rule) bool { return len(r.Added) > 0 }) {
		return nil, nil
	}
	sources, links, err := w.ReadPolicies()
	if err != nil {
		return nil, err
	}
	return lint.Regressions(ctx, lint.Input{
		Sources: sources, Links: links, Schema: in.Schema, Store: in.Store, Log: in.Log, Severities: w.Settings.Checks,
	})
}

// TightenOptions returns the settings that steer the search.
func (w *Workspace) TightenOptions() tighten.Options {
	s := w.Settings
	confidence, _ := tighten.ParseConfidence(s.MinConfidence)
	o := tighten.Options{
		MinConfidence: confidence, MinHistory: s.MinHistory, Tolerance: s.Tolerance, MaxUnverified: s.MaxUnverified,
		Depth: s.Depth, IgnoreAttributes: s.IgnoreAttributes, Rejected: rejections(s.Rejected),
	}
	if s.Engine == "sygus" {
		o.Sygus = &sygus.Options{
			Requests: s.Sygus.Requests, Failures: s.Sygus.Failures, TimeLimit: s.Sygus.TimeLimit, Target: s.Sygus.Target, Seed: s.Sygus.Seed,
		}
		if s.Sygus.Files != "" && s.Sygus.Files != config.None {
			o.Sygus.KeepDir = w.disk.onDisk(s.Sygus.Files)
		}
	}
	return o
}

func rejections(given []config.Rejection) []tighten.Rejection {
	var rejected []tighten.Rejection
	for _, r := range given {
		rejected = append(rejected, tighten.Rejection{ID: r.ID, Rule: r.Rule, Condition: r.Condition})
	}
	return rejected
}

func (w *Workspace) tightenInput(ctx context.Context) (in tighten.Input, err error) {
	sources, links, err := w.ReadPolicies()
	if err != nil {
		return in, err
	}
	if in.Policies, err = policy.Parse(sources, links); err != nil {
		return in, err
	}
	w.noteUnlinked(in.Policies)
	if in.Schema, err = w.ReadSchema(); err != nil {
		return in, err
	}
	if in.KeepLog, in.KeepRules, err = w.ReadKeep(ctx, in.Schema, in.Policies.Rules); err != nil {
		return in, err
	}
	rules := in.Policies.Rules
	if in.KeepRules != nil {
		rules = slices.Concat(rules, in.KeepRules.Rules)
	}
	var entities []types.Entity
	err = w.sideBySide(ctx, func(ctx context.Context) (err error) {
		entities, err = w.ReadEntities(ctx, in.Schema)
		return err
	}, func(ctx context.Context) (err error) {
		if in.Log, err = w.ReadLog(ctx, in.Schema, rules); in.Log == nil && err == nil {
			return w.noLogs()
		}
		return err
	})
	if err != nil {
		return in, err
	}
	if in.Schema == nil {
		in.Schema = w.inferSchema(in.Policies, entities, in.Log, in.KeepLog)
		w.noteInferred(in.Schema)
	}
	if len(entities) == 0 {
		entities = carriedEntities(in.Log)
		if in.NoEntities = len(entities) == 0; in.NoEntities {
			w.note("There are no entities, so only actions, types, contexts and unused rules were looked at. " +
				"With an export of them (the entities setting), cinch also finds conditions on attributes and groups, and counts who loses what.")
		} else {
			w.note("There is no entity file, so grants are counted over the entities that log records carry. " +
				"With an export of them all (the entities setting), the counts also cover those that the logs never mention.")
		}
	}
	if in.Store, err = w.newStore(entities, in.Schema); err != nil {
		return in, err
	}
	in.Log, in.KeepLog = in.Log.Fit(in.Schema, in.Store), in.KeepLog.Fit(in.Schema, in.Store)
	return in, nil
}

func (w *Workspace) noLogs() error {
	if slices.Contains(w.Settings.Logs, config.None) {
		return w.Settings.Invalid("logs", "this command needs access logs", "name some, or use cinch lint, which needs none")
	}
	return problem(w.Dir, "no access logs were found here",
		"name them with --logs or with logs in "+config.FileName+" (docs/logs.md says how to get them), or use cinch lint, which needs none")
}
