package bot

import (
	"cmp"
	"slices"

	"github.com/cedar-cinch/cinch/internal/config"
)

// mostIDs bounds what one comment can ask for, and so the size of its answer.
const mostIDs = 100

// A ruling is what cinch makes of a request.
type ruling struct {
	request
	decisions []decision
	unknown   []string
	// refresh was asked for. A confused request has a verb that does not exist or lacks an id. A cut one has too many.
	refresh, confused, cut bool
}

// known returns every proposal that a command may name, by id, as it was last shown. Those in current may
// have been shown only in a run's summary, or written by cinch tighten.
func (r *run) known(h *history, inBase []config.Rejection, current []proposal) map[string]proposal {
	known := map[string]proposal{}
	add := func(p proposal) {
		was := known[p.ID]
		p.Rule, p.Condition = cmp.Or(p.Rule, was.Rule), cmp.Or(p.Condition, was.Condition)
		known[p.ID] = p
	}
	for _, p := range current {
		add(p)
	}
	for _, rejection := range inBase {
		add(proposal{ID: rejection.ID, Rule: rejection.Rule, Condition: rejection.Condition})
	}
	for _, d := range h.answered {
		add(d.proposal)
	}
	for _, p := range h.pulls {
		for _, c := range p.comments {
			if m, ours := r.markerOf(c); ours && m.kind == kindChange {
				shown, _ := unpack[proposal](m.data)
				add(shown)
			}
		}
		for _, d := range p.state.Decisions {
			add(d.proposal)
		}
		for _, shown := range slices.Concat(p.state.Gone, p.state.Suggestions, p.state.Changes) {
			add(shown)
		}
	}
	return known
}

// rule turns a request into decisions. Handled again after an interruption, it gives them the same keys.
func (r *run) rule(q request, known map[string]proposal) ruling {
	out, index := ruling{request: q}, 0
	decide := func(c command, about proposal) {
		d := decision{Command: commentKey(q.Comment), Index: index, Verb: c.verb, proposal: about, By: q.Author, At: q.Created}
		if c.verb == verbReject {
			d.Reason = c.reason
		}
		out.decisions = append(out.decisions, d)
	}
	for _, c := range q.commands {
		if c.verb == verbRefresh {
			if !out.refresh && !q.on.Merged && q.on.endedByPerson() {
				for _, change := range q.on.state.Changes {
					decide(c, proposal{ID: change.ID})
					index++
				}
			}
			out.refresh = true
			continue
		}
		if len(c.ids) == 0 {
			c.ids = r.subject(q)
		}
		if len(c.ids) == 0 || !slices.Contains([]string{verbReject, verbUnreject, verbAccept}, c.verb) {
			out.confused = true
			continue
		}
		for _, id := range c.ids {
			switch about, found := known[id]; {
			case len(out.decisions)+len(out.unknown) >= mostIDs:
				out.cut = true
			case found:
				decide(c, about)
			default:
				out.unknown = append(out.unknown, id)
			}
			index++
		}
	}
	return out
}

// subject returns the id of the change in whose thread a request stands, if it does.
func (r *run) subject(q request) []string {
	for _, c := range q.on.comments {
		if m, ours := r.markerOf(c); ours && c.Kind == q.Kind && c.ID == q.ReplyTo && m.kind == kindChange {
			return []string{m.key}
		}
	}
	return nil
}
