package lint

import (
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
)

var uncoveredAction = Check{
	Name: "uncovered-action", Severity: diag.SeverityWarning, Needs: needsSchema, wholeSet: true,
	Summary: "An action that no permit covers",
	run: func(p *pass) {
		covered := p.coveredActions()
		for _, action := range p.requestableActions() {
			if !covered[action] {
				p.flagAction(action, "no permit can match %s, so it is always denied; add one, or remove the action", quoteValue(action))
			}
		}
	},
}

// coveredActions returns the declared actions that a permit or a template of one can match.
func (p *pass) coveredActions() map[types.EntityUID]bool {
	covered := map[types.EntityUID]bool{}
	for _, r := range p.written {
		for _, shape := range p.analysis(r).Shapes {
			covered[shape.Action] = covered[shape.Action] || r.Permit()
		}
	}
	return covered
}

// requestableActions returns the declared actions that apply to something, sorted.
func (p *pass) requestableActions() []types.EntityUID {
	var actions []types.EntityUID
	for _, shape := range p.declared.Shapes() {
		if len(actions) == 0 || actions[len(actions)-1] != shape.Action {
			actions = append(actions, shape.Action)
		}
	}
	return actions
}
