package tighten

import (
	"fmt"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// risk holds back the kinds of condition that can have any amount of evidence and still be wrong.
func (v *review) risk(o *option) *hold {
	for _, reason := range []func(*option) string{
		v.nearMiss, v.unverifiable, v.catchAll, v.fewPrincipals, v.asksForLack, v.asksForAlarm, v.movingTime,
		v.newcomers, v.cancelsAlternative, v.handsOver, v.unpassedEntities,
	} {
		if text := reason(o); text != "" {
			return &hold{risky, text}
		}
	}
	return nil
}

func (v *review) nearMiss(o *option) string {
	if o.fit.failing <= v.tolerated {
		return ""
	}
	return fmt.Sprintf("a near miss: it would deny %s of the rule's %s, which may be misuse or a need that it overlooks",
		english.Number(o.fit.failing), english.Count(v.lines, "logged request"))
}

func (v *review) unverifiable(o *option) string {
	if o.fit.unknown == 0 || !o.oneTerm() && float64(o.fit.unknown) <= v.MaxUnverified*float64(v.lines) {
		return ""
	}
	missing := "their principal or resource is no longer among the entities"
	if o.readsContext() {
		missing = "their context or their entities are missing"
	}
	return fmt.Sprintf("it cannot be checked on %s of the rule's %s, because %s", english.Number(o.fit.unknown), english.Count(v.lines, "logged request"), missing)
}

// catchAll protects a rule that lets a few chosen principals do anything: it is there for what has not happened
// yet. Where it has a limit already, such as their own tenant, a further test of the principal may be meant.
func (v *review) catchAll(o *option) string {
	_, anyAction := v.rule.AST.Action.(ast.ScopeTypeAll)
	actions := byAction.values(v.rule.parts, func(int) bool { return true })
	chosen := false
	for _, conjunct := range v.rule.written {
		if _, isType := conjunct.(ast.NodeTypeIs); !isType {
			read := readsOf(conjunct)
			if read.resource && o.Reads(candidate.Principal) {
				return ""
			}
			chosen = chosen || read.principal && !read.resource
		}
	}
	// A test that nearly all principals pass, such as being active, picks nobody out.
	few := slices.ContainsFunc(v.rule.parts, func(p *part) bool {
		admitted := len(listed(p.mayUse, p.principals))
		return admitted <= fewestPrincipals || float64(admitted) < nearlyAll*float64(p.principals.Listed)
	})
	if !anyAction || !chosen || !few || len(actions) < 2 {
		return ""
	}
	return "the rule lets chosen principals do anything, and such a rule is kept for needs that no log shows yet"
}

// fewestPrincipals is how many must agree before their habits count as the limits of a job.
const fewestPrincipals = 5

func (v *review) fewPrincipals(o *option) string {
	if o.Reads(candidate.Principal) || o.fit.users >= fewestPrincipals {
		return ""
	}
	return fmt.Sprintf("it rests on the habits of only %s, who may need the rest another month", english.Count(o.fit.users, "principal"))
}

func (v *review) asksForLack(o *option) string {
	switch {
	case !o.Negated:
		return ""
	case o.ReadsOnly(candidate.Principal):
		return "it shuts out principals for having a role or a flag, and someone who gains one should not lose access by it"
	case o.ReadsOnly(candidate.Context) && o.Terms[0].Optional():
		return "it requires an optional context field to be absent or false, and such fields often mark rare requests, such as emergencies"
	default:
		return ""
	}
}

func (v *review) asksForAlarm(o *option) string {
	if o.Negated || !o.ReadsOnly(candidate.Context) || !v.vocabulary.alarms[gist(o.Core)] {
		return ""
	}
	return "a forbid treats it as a reason to deny, so it looks like a passing state and not the normal one"
}

func (v *review) movingTime(o *option) string {
	if o.Kind != candidate.Relation || !slices.ContainsFunc(o.Terms, (*candidate.Term).Drifts) || !o.Ordering {
		return ""
	}
	return "it compares times or counters, which have moved on since the requests were made"
}

func (v *review) unpassedEntities(o *option) string {
	if !v.Log.Summary.ApplicationPassesEntities {
		return ""
	}
	for _, already := range v.readToday(o) {
		if data := readsOf(o.Node).entityBeyond(already); data != "" {
			return fmt.Sprintf("it reads %s, which no rule for the action reads today, so the application may not pass them with its requests", data)
		}
	}
	return ""
}

// readToday returns what the policy, as it came, reads for each action that a condition applies to.
func (s *search) readToday(o *option) (byAction []reads) {
	for part, p := range o.rule.parts {
		if o.tests[part] != nil {
			byAction = append(byAction, p.read())
		}
	}
	return byAction
}
