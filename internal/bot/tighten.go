package bot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// mostAttempts is how often a run starts over because somebody else has acted meanwhile.
const mostAttempts = 4

// errOvertaken says that what a run saw of GitHub no longer holds.
var errOvertaken = errors.New("overtaken")

// A target is a policy set at the head of the base branch, and the branch that proposes changes to it.
type target struct {
	*workspace.Workspace
	tree         *github.Tree
	base, branch string
	// inBase holds the rejections in the base's cinch.yaml. They are taken out of Settings, so that a command can undo one.
	inBase []config.Rejection
}

// tighten brings cinch's pull request up to date with the base branch, the logs and the commands.
func (r *run) tighten(ctx context.Context) error {
	if r.event.isComment() && r.event.pull() == 0 {
		r.info("The comment is not on a pull request, so there is nothing to do.")
		return nil
	}
	if r.event.isReview() && r.event.PullRequest.Head.Repo.ID != r.repo.ID {
		r.info("The review is of a fork, whose files may be in the checkout, so there is nothing to do.")
		return nil
	}
	base, err := r.baseBranch(ctx)
	if err != nil {
		return err
	}
	t := &target{base: base}
	for attempt := 1; ; attempt++ {
		p, err := r.attempt(ctx, t)
		if errors.Is(err, errOvertaken) || errors.Is(err, github.ErrMoved) || errors.Is(err, github.ErrExists) {
			if attempt < mostAttempts {
				r.info("Somebody has acted on the pull request or a branch meanwhile; starting over.")
				continue
			}
			err = &diag.Error{Problem: "the pull request or its branches keep changing while cinch works", Remedy: "run again", Err: err}
		}
		// A result is shown even if GitHub would not take it.
		if p != nil {
			err = errors.Join(err, r.showPlan(p))
		}
		return err
	}
}

// baseBranch returns the branch whose policies are tightened.
func (r *run) baseBranch(ctx context.Context) (string, error) {
	if base := r.event.PullRequest.Base.Ref; base != "" {
		return base, nil
	}
	if number := r.event.pull(); number != 0 {
		p, err := r.repo.PullRequest(ctx, number)
		return p.Base.Branch, err
	}
	base, isBranch := strings.CutPrefix(r.event.ref, "refs/heads/")
	if !isBranch && r.event.ref != "" {
		return "", &diag.Error{Problem: fmt.Sprintf("the workflow runs on %s, which cannot take a pull request", r.event.ref), Remedy: "run it on a branch"}
	}
	return cmp.Or(base, r.repo.DefaultBranch), nil
}

// attempt reads all that it needs before it writes anything. It returns its plan, if it came as far as one.
func (r *run) attempt(ctx context.Context, t *target) (*plan, error) {
	if err := r.aim(ctx, t); err != nil {
		return nil, err
	}
	h, err := r.recall(ctx, t)
	// A comment on somebody's pull request says nothing about where cinch's own should go.
	if other, ok := errors.AsType[otherBase](err); ok && r.event.isComment() {
		t.base, t.tree = string(other), nil
		return nil, errOvertaken
	}
	if err != nil {
		return nil, err
	}
	// The comment may be on any pull request: its run can have displaced the one for a command.
	if r.event.isComment() && len(h.requests) == 0 {
		return nil, r.standBy(ctx, h)
	}
	// After a merge between the two reads, the history would count on rejections that the tree lacks.
	if head, err := r.repo.Branch(ctx, t.base); err != nil || head != t.tree.Commit.SHA {
		return nil, cmp.Or(err, errOvertaken)
	}
	p, err := r.propose(ctx, t, h)
	if err != nil || r.inputs.DryRun {
		return p, err
	}
	// Reading logs can take minutes.
	now, err := r.recall(ctx, t)
	if err != nil {
		return p, err
	}
	if now.fingerprint() != h.fingerprint() {
		return p, errOvertaken
	}
	// The requests are the same, but their pull requests must be those that publish edits.
	for i := range p.rulings {
		p.rulings[i].request = now.requests[i]
	}
	return p, r.publish(ctx, p, now)
}

// aim opens the policy set at the present head of the base branch. If that has not moved, what was read stays.
func (r *run) aim(ctx context.Context, t *target) error {
	head, err := r.repo.Branch(ctx, t.base)
	switch {
	case err != nil:
		return err
	case head == "":
		return &diag.Error{Problem: "the branch " + t.base + " does not exist", Remedy: "run the workflow on the branch that holds the policies"}
	case t.tree != nil && t.tree.Commit.SHA == head:
		return nil
	}
	if t.tree, err = r.tree(ctx, head); err != nil {
		return err
	}
	options := r.workspaceOptions(t.tree)
	options.Generated = true
	if t.Workspace, err = workspace.Open(options); err != nil {
		return err
	}
	t.inBase, t.Settings.Rejected = t.Settings.Rejected, nil
	if t.branch = t.Settings.Branch; t.branch == "" {
		t.branch = suffixed("cinch/tighten", t.Settings.Name)
		// A trial on another branch must not take over the default branch's pull request.
		if t.base != cmp.Or(r.repo.DefaultBranch, t.base) {
			t.branch = suffixed(t.branch+"--to", t.base)
		}
	}
	if t.branch == t.base || t.branch == r.repo.DefaultBranch {
		return t.Settings.Invalid("branch", t.branch+" is not a branch that cinch may rewrite", "name a branch for cinch alone, or leave this out")
	}
	return nil
}

// standBy ends a run for a comment, when no command waits for this policy set.
func (r *run) standBy(ctx context.Context, h *history) error {
	r.info("No command is waiting.")
	if r.inputs.DryRun {
		return nil
	}
	r.outputPull(h.open)
	return r.refuse(ctx, h.refused)
}

func (r *run) outputPull(p *pull) {
	if p != nil {
		r.output("pull-request-number", strconv.Itoa(p.Number))
		r.output("pull-request-url", p.URL)
	}
}

// showPlan writes the job's log, the summary and the outputs.
func (r *run) showPlan(p *plan) error {
	r.output("changes", strconv.Itoa(len(p.Changes)))
	r.output("suggestions", strconv.Itoa(len(p.Suggestions)))
	r.output("findings", strconv.Itoa(len(p.Regressions)))
	if len(p.Regressions) > 0 {
		r.warn("The logs show denials caused by a clause that cinch added earlier. The summary has the details.")
	}
	r.outputPull(p.pull)
	switch {
	case r.inputs.DryRun:
		r.summarize("> [!NOTE]\n> This was a dry run: nothing was written to the repository.\n")
	case p.pull != nil:
		r.summarize(fmt.Sprintf("**Pull request:** [#%d](%s)\n", p.pull.Number, p.pull.URL))
	}
	for _, notice := range p.notices() {
		r.summarize(notice)
	}
	return r.show(modeTighten, p.target.Settings, func(w io.Writer, o report.Options) error { return report.Tighten(w, p.Tightening, o) })
}
