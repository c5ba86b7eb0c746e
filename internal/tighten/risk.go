package tighten

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/grants"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// risk holds back the kinds of condition that can have any amount of evidence and still be wrong.
func (v *review) risk(o *option) *hold {
	for _, reason := range []func(*option) string{
		v.nearMiss, v.unverifiable, v.writtenByAction, v.catchAll, v.fewPrincipals, v.asksForLack, v.movingTime, v.handsOver, v.unpassedEntities,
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

// catchAll protects a rule that lets a few chosen principals do anything: it is there for what has not happened yet.
func (v *review) catchAll(*option) string {
	_, anyAction := v.rule.AST.Action.(ast.ScopeTypeAll)
	actions := byAction.values(v.rule.parts, func(int) bool { return true })
	chosen := false
	for _, conjunct := range v.rule.written {
		if _, isType := conjunct.(ast.NodeTypeIs); !isType {
			read := readsOf(conjunct)
			if read.resource {
				return ""
			}
			chosen = chosen || read.principal
		}
	}
	if !anyAction || !chosen || len(actions) < 2 {
		return ""
	}
	return "the rule lets chosen principals do anything, and such a rule is kept for needs that no log shows yet"
}

// fewestPrincipals is how many must agree before their habits count as the limits of a job.
var fewestPrincipals = 5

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

func (v *review) movingTime(o *option) string {
	if o.Kind != candidate.Relation || !slices.ContainsFunc(o.Terms, (*candidate.Term).Drifts) || !o.Ordering {
		return ""
	}
	return "it compares times or counters, which have moved on since the requests were made"
}

// handsOver holds back a condition on one term that leaves some of the rule's users to another rule, which
// may cover them only today. That is safe where the other rule goes by the same attribute, or ties them to
// their own resources while they leave the rest of this rule's alone.
func (v *review) handsOver(o *option) string {
	if !o.oneTerm() {
		return ""
	}
	for part, p := range v.rule.parts {
		if o.tests[part] == nil {
			continue
		}
		var safe []*grants.Test
		var personal []*grants.Test
		for _, other := range p.overlapping() {
			switch {
			case other.rule.Exempt():
			case other.rule.tests(o.Terms[0]):
				safe = append(safe, other.test)
			case other.rule.relates():
				personal = append(personal, other.test)
			}
		}
		var exposed func(*request) bool
		for _, i := range slices.Concat(p.sure, p.unsure) {
			q := &p.requests[i]
			matches := func(test *grants.Test) bool { return test.At(q.Point) == grants.Yes }
			if p.covers[i] == 0 || q.meets(o.tests[part], o.readsContext()) == grants.Yes || slices.ContainsFunc(safe, matches) {
				continue
			}
			carrier := p.carrier(q)
			if carrier == nil {
				continue
			}
			if exposed == nil {
				exposed = v.view.exposure(o, p)
			}
			if !slices.ContainsFunc(personal, matches) || !exposed(q) {
				return fmt.Sprintf("it leaves some logged requests to the rule %s, which may cover them only for now", carrier.Name)
			}
		}
	}
	return ""
}

// carrier returns the first other rule that surely allows a request, or nil.
func (p *part) carrier(q *request) *rule {
	for _, other := range p.parts {
		if other != p && !other.rule.Exempt() && other.mayUse.Has(q.Principal) && other.test.At(q.Point) == grants.Yes {
			return other.rule
		}
	}
	return nil
}

func (r *rule) conjuncts() []ast.IsNode { return slices.Concat(r.written, r.clauses()) }

func (r *rule) tests(t *candidate.Term) bool {
	return slices.ContainsFunc(r.conjuncts(), func(conjunct ast.IsNode) bool { return readsOf(conjunct).soleAttribute() == t.Text })
}

func (r *rule) relates() bool {
	return slices.ContainsFunc(r.conjuncts(), func(conjunct ast.IsNode) bool {
		read := readsOf(conjunct)
		return read.principal && read.resource
	})
}

// exposure returns a test of whether the principal or the resource of a request, whichever a condition
// reads, has exclusive access by the rule that it could have used.
func (w *view) exposure(o *option, p *part) func(*request) bool {
	principals, resources := grants.NewBits(p.principals.Listed), grants.NewBits(p.resources.Listed)
	for _, l := range w.layers {
		for _, row := range l.rows {
			if w.rule.parts[l.part].principals == p.principals {
				principals.Or(row.Grants)
			}
			if w.rule.parts[l.part].resources == p.resources && row.Grants.Any() {
				resources.Set(row.Resource)
			}
		}
	}
	if o.Reads(candidate.Resource) {
		return func(q *request) bool { return w.sampled || resources.Has(p.resources.Canonical(q.Resource)) }
	}
	return func(q *request) bool { return principals.Has(p.principals.Canonical(q.Principal)) }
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

func (s *search) shortHistory() *hold {
	const day = 24 * time.Hour
	summary := s.Log.Summary
	days := summary.To.UTC().Truncate(day).Sub(summary.From.UTC().Truncate(day)) + day
	if summary.From.IsZero() || days >= s.MinHistory {
		return nil
	}
	return &hold{doubted, fmt.Sprintf("the log spans %s, and min-history asks for %s",
		english.Count(int64(days/day), "day"), english.Count(int64(cmp.Or((s.MinHistory+day-1)/day, 1)), "day"))}
}
