package tighten

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten/candidate"
)

// aftermath holds back a condition on an attribute that the action itself seems to set. The store shows the
// state after each request, so the condition fits the log perfectly and would deny every new request.
func (v *review) aftermath(o *option) *hold {
	reason := v.writtenByAction(o)
	if reason == "" {
		reason = v.listsItsUsers(o)
	}
	if o.aftermath = reason != ""; !o.aftermath {
		return nil
	}
	return &hold{risky, reason}
}

func (v *review) writtenByAction(o *option) string {
	for _, t := range o.Terms {
		if t.Root != candidate.Context && recordsLatest(t) {
			return fmt.Sprintf("%s looks like a record of what happened last, so it changes with use", t.Text)
		}
		if t.Root != candidate.Resource || t.Parent == nil {
			continue
		}
		for part, p := range v.rule.parts {
			if o.tests[part] == nil || len(v.exclusive[part]) == 0 {
				continue
			}
			if v.volatile[attribute{p.Resource, t.Text}] {
				return fmt.Sprintf("%s has changed since many logged requests, so today's value says little about what it was then", t.Text)
			}
			if namedAfter(p.Action, t, o.Core) || v.usedOnceEach(o, part) {
				return fmt.Sprintf("%s looks written by %s itself, so it would not hold yet when a new request arrives", t.Text, policy.FormatValue(p.Action))
			}
		}
	}
	for part, p := range v.rule.parts {
		if o.tests[part] != nil && len(v.exclusive[part]) > 0 && signsUp(p.Action, o.Candidate) {
			return fmt.Sprintf("it looks written by %s itself, so it would not hold yet when a new request arrives", policy.FormatValue(p.Action))
		}
	}
	return ""
}

func recordsLatest(t *candidate.Term) bool {
	return t.Parent != nil && (recordsLatest(t.Parent) ||
		candidate.Mentions(t.Name, "last", "latest", "modified", "updated", "seen", "visited", "accessed", "recent", "current", "selected"))
}

// namedAfter reports whether an attribute, or the constant that it is compared with, is the action's past participle.
func namedAfter(action types.EntityUID, t *candidate.Term, core ast.IsNode) bool {
	var words []string
	for link := t; link.Parent != nil; link = link.Parent {
		words = append(words, candidate.Words(link.Name)...)
	}
	ast.Inspect(ast.NewNode(core), func(n ast.IsNode) bool {
		if text, ok := policy.Literal[types.String](n); ok {
			words = append(words, candidate.Words(string(text))...)
		}
		return true
	})
	return slices.ContainsFunc(candidate.Words(string(action.ID)), func(verb string) bool {
		stem := strings.TrimRight(verb, "ey")
		return len(stem) >= 3 && slices.ContainsFunc(words, func(word string) bool {
			ending, ok := strings.CutPrefix(word, stem)
			return ok && len(ending) <= 3 && strings.HasSuffix(ending, "ed")
		})
	})
}

// signsUp reports whether the action is one by which principals put themselves on a resource, and a relation
// asks whether they are on it.
func signsUp(action types.EntityUID, c *candidate.Candidate) bool {
	direct := func(t *candidate.Term) bool { return t.Parent == nil || t.Parent.Parent == nil }
	return c.Kind == candidate.Relation && !c.Negated && !c.Reads(candidate.Context) && direct(c.Terms[0]) && direct(c.Terms[1]) &&
		(c.Terms[0].Parent == nil || c.Terms[1].Parent == nil) &&
		candidate.Mentions(string(action.ID), "join", "subscribe", "follow", "enrol", "enroll", "claim", "reserve", "borrow", "like", "star", "vote")
}
