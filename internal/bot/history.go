package bot

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
)

// closedToRead is how many closed pull requests are read for commands. A new comment makes one the latest.
const closedToRead = 2

// A pull is one of the pull requests of cinch's branch.
type pull struct {
	github.PullRequest
	body  body
	state state
	// comments has all three kinds, for those that were read for commands.
	comments []github.Comment
}

// A history is all that GitHub holds for one policy set's branch.
type history struct {
	// head is that of the branch, or "".
	head string
	// pulls is oldest first. open is among them, or nil.
	pulls []*pull
	open  *pull
	// answered holds the decisions that answers repeat.
	answered []decision
	// requests are from people with write access, refused from others; both oldest first.
	requests, refused []request
}

// A receipt is the data in an answer's marker.
type receipt struct {
	Commands  []string   `json:"commands"`
	Decisions []decision `json:"decisions,omitempty"`
}

// recall reads the history of a policy set's branch. It writes nothing.
func (r *run) recall(ctx context.Context, t *target) (*history, error) {
	// The head comes first: if it is still there at the push, no other run has pushed since the pull requests were read.
	head, err := r.repo.Branch(ctx, t.branch)
	if err != nil {
		return nil, err
	}
	listed, err := r.repo.PullRequests(ctx, t.branch)
	if err != nil {
		return nil, err
	}
	h := &history{head: head}
	for _, found := range listed {
		p, err := r.adopt(ctx, found)
		if err != nil {
			return nil, err
		}
		if p != nil && p.Open {
			if err := t.owns(p); err != nil {
				return nil, err
			}
		}
		if p == nil || p.ofOtherSet(t) {
			continue
		}
		for _, login := range p.state.Logins {
			r.aliases[strings.ToLower(login)] = true
		}
		if h.pulls = append(h.pulls, p); p.Open {
			h.open = p
		}
	}
	latest := slices.DeleteFunc(slices.Clone(h.pulls), func(p *pull) bool { return p.Open })
	slices.SortStableFunc(latest, func(a, b *pull) int { return b.Updated.Compare(a.Updated) })
	for _, p := range h.pulls {
		if slices.Index(latest, p) < closedToRead || p.Number == r.event.pull() {
			if err := r.readRequests(ctx, h, p); err != nil {
				return nil, err
			}
		}
	}
	slices.SortStableFunc(h.requests, func(a, b request) int { return a.Created.Compare(b.Created) })
	return h, nil
}

func (p *pull) ofOtherSet(t *target) bool {
	return p.body.marker.kind != "" && p.body.marker.set != t.Settings.Name
}

// An otherBase is the base of the open pull request of cinch's branch, where a run aims at another.
type otherBase string

func (b otherBase) Error() string { return "the pull request is for " + string(b) }

// owns fails for an open pull request that serves another policy set or base branch.
func (t *target) owns(p *pull) error {
	problem := fmt.Sprintf("pull request #%d already uses the branch %s ", p.Number, t.branch)
	var cause error
	switch {
	case p.ofOtherSet(t):
		problem += "for another policy set"
	case p.Base.Branch != t.base:
		problem += "for " + p.Base.Branch + ", not " + t.base
		cause = otherBase(p.Base.Branch)
	default:
		return nil
	}
	return &diag.Error{Problem: problem, Remedy: "set the input branch to another name, or close that pull request", Err: cause}
}

// adopt reads a pull request's state, or returns nil. Anyone who can see a repository can open a pull request
// from its branches and write a marker in it, so the author must be an App or have write access.
func (r *run) adopt(ctx context.Context, found github.PullRequest) (p *pull, err error) {
	trusted := strings.EqualFold(found.Author, r.viewer) || github.IsBot(found.Author)
	if !trusted {
		if trusted, err = r.canWrite(ctx, found.Author); err != nil {
			return nil, err
		}
	}
	if !trusted && found.Open {
		return nil, &diag.Error{
			Problem: fmt.Sprintf("pull request #%d uses cinch's branch, and its author %s has no write access", found.Number, found.Author),
			Remedy:  "close it, and cinch opens its own",
		}
	}
	if !trusted {
		return nil, nil
	}
	p = &pull{PullRequest: found}
	p.body, err = parseBody(found)
	p.state, _ = unpack[state](p.body.marker.data)
	return p, err
}

// readRequests reads a pull request's comments for answers, and for commands that have none.
func (r *run) readRequests(ctx context.Context, h *history, p *pull) error {
	for _, list := range []func(context.Context, int) ([]github.Comment, error){r.repo.Comments, r.repo.LineComments, r.repo.Reviews} {
		comments, err := list(ctx, p.Number)
		if err != nil {
			return err
		}
		p.comments = append(p.comments, comments...)
	}
	handled := map[string]bool{}
	for _, c := range p.comments {
		if m, ours := r.markerOf(c); ours && m.kind == kindAnswer {
			given, _ := unpack[receipt](m.data)
			h.answered = append(h.answered, given.Decisions...)
			for _, key := range given.Commands {
				handled[key] = true
			}
		}
	}
	for _, c := range p.comments {
		if _, ours := r.markerOf(c); ours || handled[commentKey(c)] || github.IsBot(c.Author) {
			continue
		}
		q := request{Comment: c, on: p, commands: parseCommands(c.Body)}
		if len(q.commands) == 0 {
			continue
		}
		switch may, err := r.canWrite(ctx, c.Author); {
		case err != nil:
			return err
		case may:
			h.requests = append(h.requests, q)
		default:
			h.refused = append(h.refused, q)
		}
	}
	return nil
}

// fingerprint differs when something has happened that a result depends on, or that another run has done.
func (h *history) fingerprint() string {
	var b strings.Builder
	b.WriteString(h.head)
	for _, p := range h.pulls {
		fmt.Fprintln(&b, p.Number, p.Open, p.Merged, p.Base.Branch, p.body.marker)
	}
	for _, d := range h.answered {
		fmt.Fprintln(&b, d.key())
	}
	for _, q := range h.requests {
		fmt.Fprintln(&b, commentKey(q.Comment), q.commands)
	}
	return b.String()
}
