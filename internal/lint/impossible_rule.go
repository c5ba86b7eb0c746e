package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var impossibleRule = Check{
	Name: "impossible-rule", Severity: diag.SeverityError, Needs: needsSchema,
	Summary: "A rule that no request of the schema can match",
	run: func(p *pass) {
		for _, r := range p.written {
			obstacle := p.analysis(r).Obstacle
			if obstacle == nil || p.broken(r) || isClosed(obstacle) {
				continue
			}
			switch why := p.analysis(r).Never[obstacle]; {
			case obstacle == r.Scope[policy.Action]:
				p.flag(r, obstacle.Span, "no action here has an `appliesTo` in the schema, so %s; declare one, or put actions in the group", dead(r))
			case obstacle.Span.Start < r.Head.End:
				p.flag(r, obstacle.Span, "by the schema, no request for this rule's actions meets %s, so %s; correct the scope or the action's `appliesTo`", quote(obstacle), dead(r))
			case why != "":
				p.flag(r, obstacle.Span, "%s is never true: %s, so %s; correct the condition or the schema", quote(obstacle), why, dead(r))
			default:
				p.flag(r, obstacle.Span, "by the schema, no request in this rule's scope meets %s, so %s; correct the condition or the schema", quote(obstacle), dead(r))
			}
		}
	},
}
