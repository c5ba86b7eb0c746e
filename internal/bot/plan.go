package bot

import (
	"bytes"
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// A plan is what the logs support, less what people have turned down.
type plan struct {
	*workspace.Tightening
	target  *target
	rulings []ruling
	memory  memory
	// withheld holds the declined changes that the logs would support, and lapsed the accepted suggestions
	// that have come to deny more than they did.
	withheld []declined
	lapsed   []proposal
	// settings is the new cinch.yaml, or nil if that stays.
	settings []byte

	// publish sets pull, which is open or nil, and stuck, the reason why the branch was not updated.
	pull  *pull
	stuck string
}

// propose reads the logs and the commands. It writes nothing.
func (r *run) propose(ctx context.Context, t *target, h *history) (*plan, error) {
	p, err := r.planWith(ctx, t, h, nil)
	if err == nil && slices.ContainsFunc(p.rulings, func(g ruling) bool { return len(g.unknown) > 0 }) {
		p, err = r.planWith(ctx, t, h, append(p.merged(), proposals(slices.Concat(p.Changes, p.Suggestions))...))
	}
	if err != nil {
		return nil, err
	}
	edited, err := config.WithRejected(t.ConfigPath, t.ConfigData, p.memory.rejected)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(edited, t.ConfigData) {
		p.settings = edited
	}
	return p, nil
}

func (r *run) planWith(ctx context.Context, t *target, h *history, current []proposal) (*plan, error) {
	p, known := &plan{target: t}, r.known(h, t.inBase, current)
	var fresh []decision
	for _, q := range h.requests {
		g := r.rule(q, known)
		p.rulings, fresh = append(p.rulings, g), append(fresh, g.decisions...)
	}
	p.memory = remember(h, fresh, t.inBase)

	request := workspace.TightenRequest{Rejected: slices.Clone(p.memory.rejected)}
	for _, accepted := range p.memory.accepted {
		request.Accepted = append(request.Accepted, accepted.ID)
	}
	if err := p.search(ctx, &request); err != nil || !p.withhold(&request) {
		return p, err
	}
	if err := p.search(ctx, &request); err != nil {
		return nil, err
	}
	for i, use := range p.Rules {
		if !request.Only(use.Rule) {
			p.Rules[i].Skipped = "its changes were closed or reverted"
		}
	}
	return p, nil
}

// search tightens, and takes back each acceptance that now gives up more than the person agreed to.
func (p *plan) search(ctx context.Context, request *workspace.TightenRequest) (err error) {
	for lapsed := -1; lapsed < len(p.lapsed); {
		lapsed = len(p.lapsed)
		if p.Tightening, err = p.target.Tighten(ctx, *request); err != nil {
			return err
		}
		for _, accepted := range p.memory.accepted {
			if c, found := find(p.Changes, accepted.ID); found && c.Accepted && c.Failing.Count > accepted.Denies {
				p.lapsed = append(p.lapsed, accepted)
				request.Accepted = slices.DeleteFunc(request.Accepted, func(id string) bool { return id == c.ID })
			}
		}
	}
	return nil
}

// withhold bars the declined changes, and reports whether that calls for another search. A rule whose changes
// were all declined is left alone, or each closed pull request would be followed by one with the runners-up.
func (p *plan) withhold(request *workspace.TightenRequest) bool {
	barred := len(request.Rejected)
	for _, d := range p.memory.declined {
		if _, found := find(p.Changes, d.ID); found {
			p.withheld = append(p.withheld, d)
		}
		if !p.inPolicy(d.ID) {
			request.Rejected = append(request.Rejected, config.Rejection{ID: d.ID, Rule: d.Rule, Condition: d.Condition})
		}
	}
	wanted := map[string]bool{}
	for _, c := range p.Changes {
		wanted[c.Rule.Identity] = wanted[c.Rule.Identity] || p.memory.declinedIn(c.ID) == nil
	}
	request.Only = func(rule *policy.Rule) bool {
		some, changed := wanted[rule.Identity]
		return some || !changed
	}
	return len(request.Rejected) > barred && len(p.Changes) > 0
}

// merged returns the clauses of cinch's that the base branch has.
func (p *plan) merged() (clauses []proposal) {
	for _, use := range p.Rules {
		for _, added := range use.Rule.Added {
			clauses = append(clauses, proposal{ID: added.ID, Rule: use.Rule.Name, Condition: added.Condition})
		}
	}
	return clauses
}

func (p *plan) inPolicy(id string) bool {
	return slices.ContainsFunc(p.merged(), func(clause proposal) bool { return clause.ID == id })
}

// proposes reports whether there is anything to merge. Rejections that a person has closed once wait for the next change.
func (p *plan) proposes() bool { return len(p.Changes) > 0 || (p.settings != nil && p.memory.unheard) }

// revision returns what the branch should hold.
func (p *plan) revision(message string) revision {
	to := revision{base: p.target.tree, message: message}
	for _, f := range p.Files {
		to.files = append(to.files, github.File{Path: f.File.Path, Data: f.Data})
	}
	if p.settings != nil {
		to.files = append(to.files, github.File{Path: p.target.ConfigPath, Data: p.settings})
	}
	meaning := []string{string(p.settings)}
	for _, c := range p.Changes {
		meaning = append(meaning, c.ID)
		// The comment above a clause says whether it denies logged requests, which is more than a count.
		if c.Failing.Count > 0 {
			meaning = append(meaning, c.ID+" denies")
		}
	}
	slices.Sort(meaning)
	to.meaning = digest(meaning...)
	return to
}

func find(changes []tighten.Change, id string) (tighten.Change, bool) {
	if i := slices.IndexFunc(changes, func(c tighten.Change) bool { return c.ID == id }); i >= 0 {
		return changes[i], true
	}
	return tighten.Change{}, false
}

func proposalOf(c tighten.Change) proposal {
	return proposal{ID: c.ID, Rule: c.Rule.Name, Condition: c.Condition, Denies: c.Failing.Count}
}

func proposals(changes []tighten.Change) []proposal {
	var all []proposal
	for _, c := range changes {
		all = append(all, proposalOf(c))
	}
	return all
}
