// Package replay decides single logged requests through cedar-go.
package replay

import (
	"iter"
	"slices"
	"strconv"
	"sync"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/store"
)

// A Replayer decides the requests of one log under one policy. It is safe for concurrent use.
type Replayer struct {
	log   *accesslog.Log
	store *store.Store
	// byAction holds the rules whose scope admits each action of the log.
	byAction map[int32]ruleList

	mu sync.Mutex
	// columns numbers the log's entities by each field that a Matcher has needed.
	columns map[field]func() []int32
}

// New returns a replayer.
func New(rules []*policy.Rule, entities *store.Store, log *accesslog.Log) *Replayer {
	r := &Replayer{log: log, store: entities, byAction: map[int32]ruleList{}, columns: map[field]func() []int32{}}
	last := int32(accesslog.None)
	for _, request := range log.Requests {
		if request.Action != last {
			last = request.Action
			r.byAction[last] = slices.DeleteFunc(slices.Clone(rules), func(rule *policy.Rule) bool {
				return !AdmitsAction(rule, log.UIDs[last], entities)
			})
		}
	}
	return r
}

// AdmitsAction reports whether a rule's scope lets it apply to an action.
func AdmitsAction(rule *policy.Rule, action types.EntityUID, entities *store.Store) bool {
	within := func(group types.EntityUID) bool {
		return group == action || slices.Contains(entities.Ancestors(action), group)
	}
	switch scope := rule.AST.Action.(type) {
	case ast.ScopeTypeEq:
		return scope.Entity == action
	case ast.ScopeTypeIn:
		return within(scope.Entity)
	case ast.ScopeTypeInSet:
		return slices.ContainsFunc(scope.Entities, within)
	default:
		return true
	}
}

// A Verdict is cedar-go's answer to one request.
type Verdict struct {
	Allowed bool
	// Incomplete says that a rule asked for an entity or a context which is missing, so that the answer
	// need not be the one that the application got.
	Incomplete bool
	// Rules holds the permits that allow the request or the forbids that deny it.
	Rules  []*policy.Rule
	Errors []RuleError
}

// A RuleError is an evaluation error, which makes Cedar pass over the rule.
type RuleError struct {
	Rule    *policy.Rule
	Message string
}

// Decide evaluates the whole policy.
func (r *Replayer) Decide(request accesslog.Request) Verdict {
	rules := r.byAction[request.Action]
	entities := &watcher{EntityGetter: r.entities(request), action: r.log.UIDs[request.Action]}
	decision, diagnostic := cedar.Authorize(rules, entities, r.request(request))
	verdict := Verdict{
		Allowed:    decision == cedar.Allow,
		Incomplete: entities.missed || request.Context == accesslog.None && slices.ContainsFunc(rules, readsContext),
	}
	for _, reason := range diagnostic.Reasons {
		verdict.Rules = append(verdict.Rules, rules.named(reason.PolicyID))
	}
	for _, failure := range diagnostic.Errors {
		verdict.Errors = append(verdict.Errors, RuleError{rules.named(failure.PolicyID), failure.Message})
	}
	return verdict
}

// Permits reports whether one permit, which need not be among the replayer's, matches a request.
func (r *Replayer) Permits(rule *policy.Rule, request accesslog.Request) bool {
	decision, _ := cedar.Authorize(oneRule{rule}, r.entities(request), r.request(request))
	return decision == cedar.Allow
}

func (r *Replayer) request(request accesslog.Request) cedar.Request {
	built := cedar.Request{Principal: r.log.UIDs[request.Principal], Action: r.log.UIDs[request.Action], Resource: r.log.UIDs[request.Resource]}
	if request.Context != accesslog.None {
		built.Context = r.log.Contexts[request.Context]
	}
	return built
}

func (r *Replayer) entities(request accesslog.Request) types.EntityGetter {
	if request.Entities == accesslog.None {
		return r.store
	}
	return r.store.Under(r.log.Entities[request.Entities])
}

func readsContext(rule *policy.Rule) bool {
	reads := false
	for _, clause := range rule.AST.Conditions {
		ast.Inspect(ast.NewNode(clause.Body), func(n ast.IsNode) bool {
			v, ok := n.(ast.NodeTypeVariable)
			reads = reads || ok && v.Name == "context"
			return !reads
		})
	}
	return reads
}

// A ruleList names its rules to cedar-go by their index.
type ruleList []*policy.Rule

func (l ruleList) All() iter.Seq2[cedar.PolicyID, *cedar.Policy] {
	return func(yield func(cedar.PolicyID, *cedar.Policy) bool) {
		for i, rule := range l {
			if !yield(cedar.PolicyID(strconv.Itoa(i)), rule.Cedar) {
				return
			}
		}
	}
}

func (l ruleList) named(id cedar.PolicyID) *policy.Rule {
	i, _ := strconv.Atoi(string(id))
	return l[i]
}

type oneRule struct{ rule *policy.Rule }

func (o oneRule) All() iter.Seq2[cedar.PolicyID, *cedar.Policy] {
	return func(yield func(cedar.PolicyID, *cedar.Policy) bool) { yield("", o.rule.Cedar) }
}

// A watcher notes a missing entity, unless it is known as an ancestor: stores often name those without
// listing them.
type watcher struct {
	types.EntityGetter
	action types.EntityUID
	found  []types.Entity
	missed bool
}

func (w *watcher) Get(uid types.EntityUID) (types.Entity, bool) {
	entity, ok := w.EntityGetter.Get(uid)
	if ok {
		w.found = append(w.found, entity)
	} else if !w.missed && uid != w.action {
		w.missed = !slices.ContainsFunc(w.found, func(child types.Entity) bool { return child.Parents.Contains(uid) })
	}
	return entity, ok
}

// LacksFor reports whether a verdict is incomplete for want of the request's own principal or resource, or of a
// context that one of rules reads. A reference that dangles between live entities is no excuse: the application
// meets it too.
func (r *Replayer) LacksFor(request accesslog.Request, verdict Verdict, rules []*policy.Rule) bool {
	_, hasPrincipal := r.entities(request).Get(r.log.UIDs[request.Principal])
	_, hasResource := r.entities(request).Get(r.log.UIDs[request.Resource])
	return verdict.Incomplete && (!hasPrincipal || !hasResource || request.Context == accesslog.None && slices.ContainsFunc(rules, readsContext))
}
