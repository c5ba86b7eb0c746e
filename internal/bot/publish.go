package bot

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/report"
)

// publish makes GitHub show the plan, and then answers the commands.
func (r *run) publish(ctx context.Context, p *plan, h *history) error {
	p.pull = h.open
	var at tip
	var err error
	if h.open != nil || p.proposes() {
		if at, err = r.inspect(ctx, h, p.target.tree.Commit.SHA); err != nil {
			return err
		}
	}
	switch {
	case at.foreign:
		err = r.yield(ctx, p, h)
	case h.open != nil && p.ShortHistory && p.drops(h.open):
		p.stuck = stuckOnShortLogs
		r.warn(fmt.Sprintf("Pull request #%d stays as it is, because %s.", h.open.Number, p.stuck))
		err = r.saveDecisions(ctx, p, h.open)
	case p.proposes():
		err = r.offer(ctx, p, at)
	case h.open != nil:
		err = r.withdraw(ctx, p, h.open)
	default:
		r.info("There is nothing to propose.")
	}
	if err == nil {
		err = r.answer(ctx, p, h)
	}
	if err != nil {
		return err
	}
	touched := []*pull{h.open, p.pull}
	for _, q := range slices.Concat(h.requests, h.refused) {
		touched = append(touched, q.on)
	}
	for i, on := range touched {
		if on != nil && slices.Index(touched, on) == i {
			err = errors.Join(err, r.dropTwins(ctx, on.Number))
		}
	}
	return err
}

// drops reports whether the plan lacks a change of a pull request that nobody has rejected.
func (p *plan) drops(open *pull) bool {
	return slices.ContainsFunc(open.state.Changes, func(shown proposal) bool {
		_, stays := find(p.Changes, shown.ID)
		return !stays && !p.memory.rejects(shown.ID) && !p.inPolicy(shown.ID)
	})
}

// yield leaves a branch that holds somebody's work, and says so once.
func (r *run) yield(ctx context.Context, p *plan, h *history) error {
	branch := p.target.branch
	if len(h.pulls) == 0 {
		return &diag.Error{
			Problem: "the branch " + branch + " holds commits that are not cinch's",
			Remedy:  "merge or delete it, or set the input branch to another name",
		}
	}
	p.stuck = stuckOnForeignCommit
	r.warn("cinch does not update " + branch + ", because " + p.stuck + ".")
	on := h.open
	if on == nil {
		on = h.pulls[len(h.pulls)-1]
	}
	if err := r.saveDecisions(ctx, p, on); err != nil {
		return err
	}
	return r.notify(ctx, p, on, "foreign", foreignNotice(branch, on.Open))
}

// notify says something on a pull request, once for each key.
func (r *run) notify(ctx context.Context, p *plan, on *pull, key, text string) error {
	conversation, err := r.repo.Comments(ctx, on.Number)
	if err != nil {
		return err
	}
	return r.syncComment(ctx, on.Number, marker{kind: kindNotice, set: p.target.Settings.Name, key: key}, text, conversation)
}

// retractNotices deletes what cinch said about stopping, on a pull request that goes on after all.
func (r *run) retractNotices(ctx context.Context, open *pull) error {
	for _, c := range open.comments {
		if m, ours := r.markerOf(c); ours && m.kind == kindNotice {
			if err := r.repo.DeleteComment(ctx, c); err != nil {
				return err
			}
		}
	}
	return nil
}

// saveDecisions adds the pending decisions to the state of a pull request whose commit does not change.
func (r *run) saveDecisions(ctx context.Context, p *plan, on *pull) error {
	s := on.state
	s.Decisions = inOrder(s.Decisions, p.decisions(false))
	return r.edit(ctx, p, on, s, github.Edit{}, on.body.text)
}

// decisions returns the pending ones, as a pull request is to list them.
func (p *plan) decisions(committed bool) []decision {
	all := slices.Clone(p.memory.pending)
	for i := range all {
		all[i].Committed = committed
	}
	return all
}

// withdraw closes a pull request that has nothing left.
func (r *run) withdraw(ctx context.Context, p *plan, open *pull) error {
	if err := r.notify(ctx, p, open, "withdrawn", p.withdrawalNotice(open)); err != nil {
		return err
	}
	s := open.state
	s.Withdrawn, s.Decisions = true, inOrder(s.Decisions, p.decisions(false))
	if err := r.edit(ctx, p, open, s, github.Edit{Close: true}, open.body.text); err != nil {
		return err
	}
	p.pull = nil
	r.info(fmt.Sprintf("Closed pull request #%d: there is nothing left to propose.", open.Number))
	return nil
}

// offer pushes the plan, and opens or updates its pull request.
func (r *run) offer(ctx context.Context, p *plan, at tip) error {
	t, options := p.target, r.reportOptions(p.target.Settings)
	refresh := slices.ContainsFunc(p.rulings, func(g ruling) bool { return g.refresh })
	head, err := r.push(ctx, t.branch, at, p.revision(report.CommitMessage(p.Tightening, options)), refresh)
	if err != nil {
		return err
	}
	s := state{
		Title: report.PullRequestTitle(p.Tightening, options), Changes: proposals(p.Changes), Suggestions: proposals(p.Suggestions),
		Decisions: p.decisions(true),
	}
	opened := p.pull == nil
	if opened {
		err = r.open(ctx, p, s)
	} else if err = r.retractNotices(ctx, p.pull); err == nil {
		err = r.update(ctx, p, s, head)
	}
	if err == nil && p.pull.state.Unannounced {
		err = r.announce(ctx, p)
	}
	if err != nil {
		return err
	}
	return r.commentOnChanges(ctx, p, head, opened || head != at.sha)
}

// describe returns cinch's text for a body that is to hold a state.
func (r *run) describe(p *plan, b body, s state) string {
	options := r.reportOptions(p.target.Settings)
	// The flag is left out so that the text does not depend on it. MaxBody leaves room for its few bytes.
	s.Unannounced = false
	b.marker = s.marker(options.Name)
	options.Budget = b.budget()
	return report.PullRequestBody(p.Tightening, p.memory.rejected, p.notices(), options)
}

func (r *run) open(ctx context.Context, p *plan, s state) error {
	t := p.target
	s.Logins, s.Unannounced = []string{r.viewer}, len(t.Settings.Labels)+len(t.Settings.Reviewers) > 0
	b := body{marker: s.marker(t.Settings.Name), text: r.describe(p, body{}, s)}
	opened, err := r.repo.CreatePullRequest(ctx, t.base, t.branch, s.Title, b.String())
	if e, ok := errors.AsType[*diag.Error](err); ok && github.Forbidden(err) {
		e.Remedy += "; the changes are pushed, see " + r.url("compare/"+t.base+"..."+t.branch) + ", and the next run goes on from there"
	}
	if err != nil {
		return err
	}
	p.pull = &pull{PullRequest: opened, body: b, state: s}
	r.info("Opened " + opened.URL)
	return nil
}

func (r *run) update(ctx context.Context, p *plan, s state, head string) error {
	open, was := p.pull, *p.pull
	s.Gone, s.Logins, s.Unannounced = s.goneSince(open.state), r.logins(open), open.state.Unannounced
	var e github.Edit
	if open.Title != s.Title && open.Title == open.state.Title {
		e.Title = s.Title
	}
	if err := r.edit(ctx, p, open, s, e, r.describe(p, open.body, s)); err != nil || open.Open {
		return err
	}
	// A person has just closed or merged it. If that was before the push, it must not claim what they never saw.
	if open.Head.SHA != head {
		if _, err := r.repo.EditPullRequest(ctx, was.Number, github.Edit{Title: was.Title, Body: was.Body}); err != nil {
			return err
		}
	}
	return errOvertaken
}

func (r *run) logins(on *pull) []string {
	if slices.Contains(on.state.Logins, r.viewer) {
		return on.state.Logins
	}
	return append(slices.Clip(on.state.Logins), r.viewer)
}

// edit gives a pull request a state and a text, and does the rest of e. It writes only if something differs.
func (r *run) edit(ctx context.Context, p *plan, on *pull, s state, e github.Edit, text string) error {
	s.Logins = r.logins(on)
	b := on.body
	b.marker, b.text = s.marker(p.target.Settings.Name), text
	if !sameText(b.String(), on.Body) {
		e.Body = b.String()
	}
	if e == (github.Edit{}) {
		return nil
	}
	edited, err := r.repo.EditPullRequest(ctx, on.Number, e)
	if err == nil {
		on.PullRequest, on.body, on.state = edited, b, s
	}
	return err
}

// announce adds the labels and asks the reviewers. One that GitHub refuses does not hold up the rest.
func (r *run) announce(ctx context.Context, p *plan) error {
	settings, open := p.target.Settings, p.pull
	var failures []error
	if len(settings.Labels) > 0 {
		failures = append(failures, r.repo.AddLabels(ctx, open.Number, settings.Labels))
	}
	for _, reviewer := range settings.Reviewers {
		failures = append(failures, r.repo.RequestReview(ctx, open.Number, strings.TrimPrefix(reviewer, "@")))
	}
	for _, err := range failures {
		if github.Invalid(err) || github.Forbidden(err) || github.NotFound(err) {
			r.warn(err.Error())
		} else if err != nil {
			return err
		}
	}
	s := open.state
	s.Unannounced = false
	return r.edit(ctx, p, open, s, github.Edit{}, open.body.text)
}
