package bot

import (
	"bytes"
	"context"
	"time"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/report"
)

// A diff that may lag behind a push is tried so many times, with a wait that grows by so much.
const (
	mostLags = 3
	lagWait  = 2 * time.Second
)

// commentOnChanges keeps a review comment on each added clause. After a fresh push it gives GitHub
// a moment to catch up, since the next run may be a week away.
func (r *run) commentOnChanges(ctx context.Context, p *plan, head string, fresh bool) error {
	options := r.reportOptions(p.target.Settings)
	v := review{
		number: p.pull.Number, commit: head, kind: kindChange, set: options.Name,
		intro:   "Each added condition has a comment with what it removes, and the evidence.",
		retired: "This condition is no longer part of the pull request.",
	}
	ends, err := clauseEnds(p.Files)
	if err != nil {
		return err
	}
	for _, c := range p.Changes {
		t := thread{key: c.ID, data: pack(proposalOf(c))}
		if t.Path, _, err = p.target.tree.Destination(c.Rule.File.Path); err != nil {
			return err
		}
		options.Budget = marker{kind: v.kind, set: v.set, key: t.key, data: t.data}.budget()
		t.Line, t.Body = ends[c.ID], report.ChangeComment(p.Tightening, c, options)
		v.threads = append(v.threads, t)
	}
	for attempt := 1; ; attempt++ {
		// The list is read again, so that a thread which has just got a reply is not deleted.
		existing, err := r.repo.LineComments(ctx, v.number)
		var unplaced []thread
		if err == nil {
			unplaced, err = r.syncThreads(ctx, v, existing)
		}
		if lags := len(unplaced) > 0 || github.NotFound(err); !lags || !fresh || attempt == mostLags {
			if len(unplaced) > 0 {
				r.info("GitHub's diff has no place for the comments on " + english.Count(len(unplaced), "change") + ". The description has their details.")
			}
			return err
		}
		if err := r.client.Sleep(ctx, time.Duration(attempt)*lagWait); err != nil {
			return err
		}
	}
}

// clauseEnds returns the last line of each of cinch's clauses, by id. GitHub shows a comment below the lines that
// lead up to its own, and this one stays the same when the counts above it are renewed.
func clauseEnds(files []policy.Rewrite) (map[string]int, error) {
	ends := map[string]int{}
	for _, f := range files {
		set, err := policy.Parse([]policy.Source{{Path: f.File.Path, Data: f.Data}}, nil)
		if err != nil {
			return nil, err
		}
		for _, rule := range set.Rules {
			for _, added := range rule.Added {
				ends[added.ID] = 1 + bytes.Count(f.Text[:added.Span.End], []byte("\n"))
			}
		}
	}
	return ends, nil
}
