package bot

import (
	"cmp"
	"context"
	"io"
	"slices"
	"strconv"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// versions are the commits of a pull request.
type versions struct {
	number int
	// before and after are compared. head is where comments go, and is after unless that is the merge commit.
	before, after, head *github.Tree
	// tip is the base branch, whose settings govern.
	tip    *github.Tree
	branch string
}

// check says what a pull request does.
func (r *run) check(ctx context.Context) error {
	v, err := r.versions(ctx)
	if err != nil {
		return err
	}
	options := r.workspaceOptions(v.after)
	options.Confined, options.Generated = true, true
	w, err := workspace.Open(options)
	if err != nil {
		return err
	}
	base := workspace.Base{Name: v.branch, Tree: v.tip}
	if v.before != v.tip {
		base.Origin = v.before
		base.Note = "There is no merge commit to check, so the head was compared with where it left the base branch."
	}
	outcome, err := w.Check(ctx, base)
	if err != nil {
		return err
	}
	lines, introduced := newLineMap(v.after, v.head), 0
	for _, f := range outcome.Findings {
		if f.Introduced {
			introduced++
		}
	}
	r.output("findings", strconv.Itoa(introduced))
	r.output("pull-request-number", strconv.Itoa(v.number))
	r.output("pull-request-url", r.url("pull/"+strconv.Itoa(v.number)))
	err = r.show(modeCheck, outcome.Settings, func(w io.Writer, o report.Options) error {
		if o.Format == report.FormatGitHub {
			return report.Check(w, lines.onHead(outcome), o)
		}
		return report.Check(w, outcome, o)
	})
	if err != nil {
		return err
	}
	if !r.inputs.DryRun {
		err = r.comment(ctx, v, outcome, lines)
	}
	switch {
	case github.Forbidden(err):
		r.info("The token may not comment, as for a fork or without the permission pull-requests: write. The report is in the summary and the annotations.")
	case err != nil:
		return err
	}
	if outcome.Failed() {
		return ErrFindings
	}
	return nil
}

// versions fetches the commits. It prefers the merge commit and its first parent, which show what the change
// does together with all that the base branch has gained since.
func (r *run) versions(ctx context.Context) (v versions, err error) {
	pull := r.event.PullRequest
	if v.number = r.event.pull(); v.number == 0 {
		return v, &diag.Error{
			Problem: "the mode check needs a pull request, and the event " + r.event.name + " has none",
			Remedy:  "run it on pull_request, or set the input mode to lint",
		}
	}
	if pull.Head.SHA == "" {
		current, err := r.repo.PullRequest(ctx, v.number)
		if err != nil {
			return v, err
		}
		pull.Head.SHA, pull.Base.SHA, pull.Base.Ref = current.Head.SHA, current.Base.SHA, current.Base.Branch
	}
	trees := map[string]*github.Tree{}
	tree := func(sha string) *github.Tree {
		if err == nil && trees[sha] == nil {
			trees[sha], err = r.tree(ctx, sha)
		}
		return trees[sha]
	}
	v.head, v.branch = tree(pull.Head.SHA), pull.Base.Ref
	if r.event.name == "pull_request" && r.event.sha != "" {
		if merge := tree(r.event.sha); err == nil && slices.Index(merge.Commit.Parents, pull.Head.SHA) == 1 {
			v.tip = tree(merge.Commit.Parents[0])
			v.before, v.after = v.tip, merge
			return v, err
		} else if v.head != nil && github.NotFound(err) {
			err = nil // No branch holds a merge commit once a newer one has replaced it.
		}
	}
	if err != nil {
		return v, err
	}
	// The event's own commit for the base can be long out of date.
	tip, err := r.repo.Branch(ctx, v.branch)
	if v.tip, v.after = tree(cmp.Or(tip, pull.Base.SHA)), v.head; err != nil {
		return v, err
	}
	fork, err := r.repo.MergeBase(ctx, v.tip.Commit.SHA, pull.Head.SHA)
	v.before = tree(fork)
	return v, err
}

// comment brings the review comments and the one comment in the conversation up to date.
func (r *run) comment(ctx context.Context, v versions, outcome *workspace.Checking, lines *lineMap) error {
	// A slow run must not overwrite the report on a later push.
	if current, err := r.repo.PullRequest(ctx, v.number); err != nil {
		return err
	} else if current.Head.SHA != v.head.Commit.SHA {
		r.info("The pull request has a newer commit, so the comments are left to that commit's run.")
		return nil
	}
	set, options := outcome.Settings.Name, r.reportOptions(outcome.Settings)
	conversation, err := r.repo.Comments(ctx, v.number)
	if err != nil {
		return err
	}
	m := marker{kind: "check", set: set}
	if outcome.Quiet() && len(r.commentsWith(m, conversation)) == 0 {
		return nil
	}
	unanchored, err := r.commentOnLines(ctx, v, outcome, lines)
	if err != nil {
		return err
	}
	options.Budget = m.budget()
	return r.syncComment(ctx, v.number, m, report.CheckComment(outcome, unanchored, options), conversation)
}

// maxInline keeps a sweeping change readable. The rest are in the one comment.
const maxInline = 30

// commentOnLines returns the comments that have no place in the diff.
func (r *run) commentOnLines(ctx context.Context, v versions, outcome *workspace.Checking, lines *lineMap) (unanchored []report.Inline, err error) {
	wanted := review{
		number: v.number, commit: v.head.Commit.SHA, kind: "finding", set: outcome.Settings.Name, followLines: true,
		intro:   "cinch has checked this change. Its comment in the conversation has the whole report.",
		retired: "This no longer applies.",
	}
	options := r.reportOptions(outcome.Settings)
	options.Budget = marker{kind: wanted.kind, set: wanted.set, key: "room for any key"}.budget()
	byKey := map[string]report.Inline{}
	for _, comment := range report.InlineComments(outcome, options) {
		first, last, ok := lines.span(comment.Path, comment.StartLine, comment.Line)
		if !ok || len(wanted.threads) == maxInline {
			unanchored = append(unanchored, comment)
			continue
		}
		draft := github.Draft{Path: comment.Path, Line: last, Body: comment.Body}
		if first != last {
			draft.StartLine = first
		}
		byKey[comment.Key] = comment
		wanted.threads = append(wanted.threads, thread{Draft: draft, key: comment.Key})
	}
	existing, err := r.repo.LineComments(ctx, v.number)
	if err != nil {
		return nil, err
	}
	unplaced, err := r.syncThreads(ctx, wanted, existing)
	for _, t := range unplaced {
		unanchored = append(unanchored, byKey[t.key])
	}
	return unanchored, err
}
