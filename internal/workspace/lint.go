package workspace

import (
	"context"
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/lint"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// maxFixRounds bounds the rounds in which one mend uncovers another.
const maxFixRounds = 5

// Lint runs the checks that its inputs allow.
func (w *Workspace) Lint(ctx context.Context) (*Linting, error) {
	outcome, _, err := w.lint(ctx, 0)
	return outcome, err
}

// Fix returns the files with the mends that cannot change a decision, and the findings that remain once they
// are written. It writes nothing itself.
func (w *Workspace) Fix(ctx context.Context) (*Linting, []policy.Rewrite, error) {
	return w.lint(ctx, maxFixRounds)
}

func (w *Workspace) lint(ctx context.Context, fixRounds int) (*Linting, []policy.Rewrite, error) {
	in, err := w.lintInput(ctx)
	if err != nil {
		return nil, nil, err
	}
	outcome := &Linting{Log: in.Log, Notes: w.Notes(), FailOn: w.Settings.FailOn}
	var written []policy.Rewrite
	for round := 0; ; round++ {
		if outcome.Result, err = lint.Run(ctx, in); err != nil {
			return nil, nil, err
		}
		rewrites, fixed := outcome.SafeFixes()
		if round == fixRounds || fixed == 0 {
			return outcome, written, nil
		}
		outcome.Fixed += fixed
		for _, r := range rewrites {
			for i := range in.Sources {
				if in.Sources[i].Path == r.File.Path {
					in.Sources[i].Data = r.Data
				}
			}
			// Write compares the disk with File, which must stay the one that was read.
			if i := slices.IndexFunc(written, func(earlier policy.Rewrite) bool { return earlier.File.Path == r.File.Path }); i >= 0 {
				written[i] = policy.Rewrite{File: written[i].File, Text: r.Text, Data: r.Data}
			} else {
				written = append(written, r)
			}
		}
	}
}

func (w *Workspace) lintInput(ctx context.Context) (in lint.Input, err error) {
	in.Severities = w.Settings.Checks
	if in.Sources, in.Links, err = w.ReadPolicies(); err != nil {
		return in, err
	}
	if in.Schema, err = w.ReadSchema(); err != nil {
		return in, err
	}
	set, err := policy.ParseLenient(in.Sources, in.Links)
	if err != nil {
		return in, err
	}
	var entities []types.Entity
	err = w.sideBySide(ctx, func(ctx context.Context) (err error) {
		entities, err = w.ReadEntities(ctx, in.Schema)
		return err
	}, func(ctx context.Context) (err error) {
		in.Log, err = w.ReadLog(ctx, in.Schema, set.Rules)
		if err != nil && len(w.Settings.Logs) == 0 && ctx.Err() == nil {
			// Nobody asked for this file to be read, and it may be the log of anything.
			w.note(asSentence(fmt.Sprintf("What looked like an access log was not used: %v", err)))
			return nil
		}
		return err
	})
	if err != nil {
		return in, err
	}
	if in.Schema == nil && (entities != nil || in.Log != nil) {
		in.Schema = w.inferSchema(set, entities, in.Log)
	}
	// The entities that records carry make no store here: whatever they lack would be reported as missing.
	if len(entities) > 0 {
		in.EntitySource = w.entityFiles[0]
		if in.Store, err = w.newStore(entities, in.Schema); err != nil {
			return in, err
		}
	}
	in.Log = in.Log.Fit(in.Schema, in.Store)
	return in, nil
}
