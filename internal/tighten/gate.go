package tighten

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/validate"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/progress"
	"github.com/cedar-cinch/cinch/internal/replay"
)

// gate checks the edited text itself, taking nothing on trust from the search: that it is the old text with
// when clauses added to permits, that it validates as before, and that cedar-go allows what it allowed.
func (s *search) gate(ctx context.Context, result *Result) error {
	if len(result.Files) == 0 {
		return nil
	}
	after, edited, err := s.reparse(result.Files)
	if err == nil {
		err = s.replayLog(ctx, after, edited, s.Log)
	}
	if err == nil && s.KeepLog != nil {
		err = s.replayLog(ctx, after, edited, s.KeepLog)
	}
	if err == nil || ctx.Err() != nil {
		return ctx.Err()
	}
	return &diag.Error{
		Problem: "the safety check refused cinch's own edit, and nothing was written: " + err.Error(),
		Remedy:  `this is a bug in cinch; please report it, and mark the rule @cinch("off") meanwhile`,
		Err:     err,
	}
}

// reparse returns the edited policy, and those of its rules that differ.
func (s *search) reparse(files []policy.Rewrite) (after *policy.Set, edited []*policy.Rule, err error) {
	for _, f := range files {
		if !onlyInserts(f) {
			return nil, nil, fmt.Errorf("the edit of %s changes existing text", f.File.Path)
		}
	}
	if after, err = s.Policies.With(files); err != nil {
		return nil, nil, err
	}
	if len(after.Rules) != len(s.Policies.Rules) || len(after.Templates) != len(s.Policies.Templates) {
		return nil, nil, errors.New("the number of rules changed")
	}
	for i, old := range s.Policies.Rules {
		added, ok := addedClauses(old.AST, after.Rules[i].AST)
		if !ok || len(added) > 0 && !old.Permit() {
			return nil, nil, fmt.Errorf("the rule %s changed by more than a when clause on a permit", old.Name)
		}
		if len(added) == 0 {
			continue
		}
		if err := s.invalidates(old, added); err != nil {
			return nil, nil, fmt.Errorf("the rule %s no longer validates: %w", old.Name, err)
		}
		edited = append(edited, after.Rules[i])
	}
	return after, edited, nil
}

func onlyInserts(f policy.Rewrite) bool {
	rest, at := f.Text, 0
	for _, edit := range f.Edits {
		kept, ok := bytes.CutPrefix(rest, f.File.Text[at:edit.Start])
		if rest, at = bytes.TrimPrefix(kept, []byte(edit.Text)), edit.Start; !ok {
			return false
		}
	}
	return bytes.Equal(rest, f.File.Text[at:])
}

// addedClauses returns the when clauses at the end of a rule, and whether they are all that is new.
func addedClauses(old, edited *ast.Policy) (added []ast.IsNode, ok bool) {
	if len(edited.Conditions) < len(old.Conditions) {
		return nil, false
	}
	for _, clause := range edited.Conditions[len(old.Conditions):] {
		if added = append(added, clause.Body); clause.Condition != ast.ConditionWhen {
			return nil, false
		}
	}
	cut := *edited
	cut.Conditions, cut.Position = old.Conditions, old.Position
	same := func(a, b ast.ConditionType) bool { return reflect.DeepEqual(a, b) }
	return added, reflect.DeepEqual(&cut, old) && slices.EqualFunc(edited.Conditions[:len(old.Conditions)], old.Conditions, same)
}

// invalidates returns the error of a rule with further conditions, from a validator that passes it without.
func (s *search) invalidates(r *policy.Rule, conditions []ast.IsNode) error {
	if s.Schema.Inferred {
		return nil
	}
	text := r.Text()
	text = text[:len(text)-1]
	for _, condition := range conditions {
		text += "\nwhen { " + policy.Format(condition) + " }"
	}
	set, err := policy.Parse([]policy.Source{{Path: r.File.Path, Data: []byte(text + ";")}}, nil)
	if err != nil {
		return err
	}
	asGo := func(r *policy.Rule) error { return validate.New(s.Schema.Schema).Policy(r.Name, r.AST) }
	asRust := func(r *policy.Rule) error { return r.Validate(s.Schema) }
	for _, check := range []func(*policy.Rule) error{asGo, asRust} {
		if err := check(set.Rules[0]); err != nil && check(r) == nil {
			return err
		}
	}
	return nil
}

// replayChunk is how many requests one core takes at a time.
const replayChunk = 8192

// replayLog has cedar-go decide each allowed request for an action that an edited rule admits. The search
// only says which permit to try first: forbids are as they were, so one matching permit settles it.
func (s *search) replayLog(ctx context.Context, after *policy.Set, edited []*policy.Rule, log *accesslog.Log) error {
	task := progress.Start(ctx, "replaying the log", int64(len(log.Requests)))
	defer task.Done()
	old, now := replay.New(s.Policies.Rules, s.Store, log), replay.New(after.Rules, s.Store, log)
	hints, givenUp := s.hints(log), s.givenUp(log)
	broken := make([]int, (len(log.Requests)+replayChunk-1)/replayChunk)
	err := each(ctx, indexes(len(broken)), func(chunk int) {
		action, affected, matcher := int32(accesslog.None), false, now.NewMatcher()
		for i := chunk * replayChunk; i < min((chunk+1)*replayChunk, len(log.Requests)); i++ {
			q := log.Requests[i]
			if q.Action != action {
				action = q.Action
				affected = slices.ContainsFunc(edited, func(r *policy.Rule) bool { return replay.AdmitsAction(r, log.UIDs[action], s.Store) })
			}
			if !q.Allowed || !affected || hints[i] > 0 && matcher.Permits(after.Rules[hints[i]-1], q) || givenUp[int32(i)] {
				continue
			}
			if verdict := now.Decide(q); !verdict.Allowed {
				if was := old.Decide(q); was.Allowed && !now.LacksFor(q, verdict, s.successors(was.Rules, after)) {
					broken[chunk]++
				}
			}
		}
		task.Add(replayChunk)
	})
	if err == nil && slices.Max(append(broken, 0)) > 0 {
		return errors.New("it would deny a logged request")
	}
	return err
}

// successors returns some rules as they are in the edited policy.
func (s *search) successors(rules []*policy.Rule, after *policy.Set) (edited []*policy.Rule) {
	for _, r := range rules {
		edited = append(edited, after.Rules[slices.Index(s.Policies.Rules, r)])
	}
	return edited
}

// hints gives, for each request of a log, one more than the index of a permit that should match it, or 0.
func (s *search) hints(log *accesslog.Log) []int32 {
	hints := make([]int32, len(log.Requests))
	for _, r := range s.rules {
		for _, p := range r.parts {
			for _, i := range p.sure {
				if q := &p.requests[i]; q.kept() == (log != s.Log) {
					hints[q.index] = int32(r.index + 1)
				}
			}
		}
	}
	return hints
}

// givenUp returns the requests that the user agreed to lose, by tolerance or by accepting a near miss.
func (s *search) givenUp(log *accesslog.Log) map[int32]bool {
	givenUp := map[int32]bool{}
	for _, r := range s.rules {
		for _, o := range r.added {
			for _, i := range o.givenUp {
				givenUp[i] = givenUp[i] || log == s.Log && (o.accepted || s.Tolerance > 0)
			}
		}
	}
	return givenUp
}
