package bot

import (
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/config"
)

// A memory is what people have decided, by merging, closing and commanding.
type memory struct {
	// pending holds the decisions that no merge has carried to the base branch, in order.
	pending []decision
	// rejected is the base branch's list with the pending decisions applied.
	rejected []config.Rejection
	// accepted holds the suggestions to make changes of, as they were when they were accepted.
	accepted []proposal
	// declined holds the changes that a person closed, or that were merged and so come up again only if reverted.
	declined []declined
	// unheard says that a pending decision has not yet been offered for merging and turned down.
	unheard bool
}

// A declined change is not proposed again.
type declined struct {
	proposal
	in *pull
}

// remember adds up the history, the decisions of the commands in hand, and the base branch's rejections.
func remember(h *history, fresh []decision, inBase []config.Rejection) memory {
	var saved []decision
	merged, closed := map[string]bool{}, map[string]bool{}
	for _, p := range h.pulls {
		saved = append(saved, p.state.Decisions...)
		for _, d := range p.state.Decisions {
			merged[d.key()] = merged[d.key()] || (d.Committed && p.Merged)
			closed[d.key()] = closed[d.key()] || (d.Committed && p.endedByPerson())
		}
	}
	all := inOrder(saved, h.answered, fresh)
	m := memory{rejected: slices.Clone(inBase)}
	for _, d := range all {
		if merged[d.key()] {
			continue
		}
		if m.pending = append(m.pending, d); d.Verb != verbRefresh {
			m.apply(d)
			m.unheard = m.unheard || (!closed[d.key()] && d.Verb != verbAccept)
		}
	}
	for _, p := range slices.Backward(h.pulls) {
		m.decline(p, all)
	}
	return m
}

func (p *pull) endedByPerson() bool { return p.Merged || (!p.Open && !p.state.Withdrawn) }

func (m *memory) apply(d decision) {
	if d.Verb != verbUnreject {
		m.accepted = slices.DeleteFunc(m.accepted, func(p proposal) bool { return p.ID == d.ID })
	}
	if d.Verb == verbAccept {
		m.accepted = append(m.accepted, d.proposal)
	}
	same := func(r config.Rejection) bool { return r.ID == d.ID }
	if d.Verb != verbReject {
		m.rejected = slices.DeleteFunc(m.rejected, same)
	} else if !slices.ContainsFunc(m.rejected, same) {
		m.rejected = append(m.rejected, config.Rejection{
			ID: d.ID, Rule: d.Rule, Condition: d.Condition, By: d.By, On: d.At.UTC().Format(time.DateOnly), Reason: d.Reason,
		})
	}
}

// decline adds the changes of a pull request that a person ended, unless somebody has since asked for them.
func (m *memory) decline(p *pull, all []decision) {
	if !p.endedByPerson() {
		return
	}
	for _, change := range p.state.Changes {
		asked := slices.ContainsFunc(all, func(d decision) bool { return d.ID == change.ID && d.Verb != verbReject && d.At.After(p.Closed) })
		if !asked && m.declinedIn(change.ID) == nil {
			m.declined = append(m.declined, declined{change, p})
		}
	}
}

// declinedIn returns the pull request in which a change was last declined, or nil.
func (m *memory) declinedIn(id string) *pull {
	if i := slices.IndexFunc(m.declined, func(d declined) bool { return d.ID == id }); i >= 0 {
		return m.declined[i].in
	}
	return nil
}

func (m *memory) rejects(id string) bool {
	return slices.ContainsFunc(m.rejected, func(r config.Rejection) bool { return r.ID == id })
}
