package policy

import (
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// A Rule is one permit or forbid: a static rule, a template, or a link to a template.
type Rule struct {
	// Name is the @id or the link's id, else policyN as the Cedar CLI counts. It need not be unique.
	Name string
	// Identity is the @id, else the normalised text without cinch's clauses. It is unique in its set.
	Identity string
	// File, Span and Position are the template's for a link. Span runs from the first annotation to the semicolon.
	File     *File
	Span     diag.Span
	Position diag.Position
	// AST holds an entity for which IsSlot is true where a template has a slot.
	AST *ast.Policy
	// Cedar is nil for a template.
	Cedar *cedar.Policy
	// Template and LinkSpan, the link's place in Set.Links, are set on a link.
	Template *Rule
	LinkSpan diag.Span
	Added    []Added

	Annotations []Annotation
	// Head runs from the effect to the scope's closing parenthesis.
	Head diag.Span
	// Scope holds the constraints on principal, action and resource as expressions; nil where there is none.
	Scope [3]*Expr
	// Clauses is parallel to AST.Conditions.
	Clauses []Clause
}

// Indexes into Rule.Scope.
const (
	Principal = iota
	Action
	Resource
)

var scopeVariables = [3]string{"principal", "action", "resource"}

// An Annotation is @Key("Value").
type Annotation struct {
	Key, Value string
	Span       diag.Span
}

// A Clause is one when or unless, from the keyword to the closing brace.
type Clause struct {
	Unless bool
	Span   diag.Span
	Body   *Expr
}

// Added is a clause under a "// cinch ID: Comment" comment.
type Added struct {
	ID, Comment, Condition string
	// Clause is the index in AST.Conditions.
	Clause int
	// Span runs from the comment to the closing brace, and Position is that of the comment.
	Span     diag.Span
	Position diag.Position
}

// Permit reports whether the rule is a permit.
func (r *Rule) Permit() bool { return r.AST.Effect == ast.EffectPermit }

// Exempt reports whether the rule is marked @cinch("off").
func (r *Rule) Exempt() bool {
	annotation, _ := r.Annotation("cinch")
	return strings.EqualFold(strings.TrimSpace(annotation.Value), "off")
}

// Text returns the rule as it is written.
func (r *Rule) Text() string { return r.File.Slice(r.Span) }

// Annotation returns the annotation with a key.
func (r *Rule) Annotation(key string) (Annotation, bool) {
	for _, annotation := range r.Annotations {
		if annotation.Key == key {
			return annotation, true
		}
	}
	return Annotation{}, false
}

// IsTemplate reports whether the rule has a slot.
func (r *Rule) IsTemplate() bool { return r.hasSlot(Principal) || r.hasSlot(Resource) }

func (r *Rule) hasSlot(variable int) bool {
	constraint := r.Scope[variable]
	if constraint == nil || len(constraint.Args) < 2 {
		return false
	}
	uid, ok := constraint.Args[1].Entity()
	return ok && IsSlot(uid)
}

// Terms returns what must all be true for the rule to match, in the order of evaluation: the scope's
// constraints, each when clause split at its top-level &&, and the negation of each unless clause.
func (r *Rule) Terms() []*Expr {
	var terms []*Expr
	for _, constraint := range r.Scope {
		if constraint != nil {
			terms = append(terms, constraint)
		}
	}
	for _, clause := range r.Clauses {
		terms = append(terms, clause.Terms()...)
	}
	return terms
}

// Terms returns the clause's part of Rule.Terms.
func (c Clause) Terms() []*Expr {
	if c.Unless {
		return []*Expr{newExpr(ast.NodeTypeNot{UnaryNode: ast.UnaryNode{Arg: c.Body.Node}}, c.Body.Span, c.Body)}
	}
	return Split[ast.NodeTypeAnd](c.Body)
}

// Conjuncts returns Terms without their positions.
func (r *Rule) Conjuncts() []ast.IsNode {
	terms := r.Terms()
	nodes := make([]ast.IsNode, len(terms))
	for i, term := range terms {
		nodes[i] = term.Node
	}
	return nodes
}

// normalised is the rule without layout, comments, annotations and cinch's clauses. Ids are derived from
// it and stored by users, so it must not change.
func (r *Rule) normalised() string {
	var w writer
	if r.Permit() {
		w.WriteString("permit (")
	} else {
		w.WriteString("forbid (")
	}
	for i, constraint := range r.Scope {
		if i > 0 {
			w.WriteString(", ")
		}
		if constraint == nil {
			w.WriteString(scopeVariables[i])
		} else {
			w.node(constraint.Node, levelIf)
		}
	}
	w.WriteString(")")
	for i, clause := range r.Clauses {
		if slices.ContainsFunc(r.Added, func(a Added) bool { return a.Clause == i }) {
			continue
		}
		if clause.Unless {
			w.WriteString(" unless { ")
		} else {
			w.WriteString(" when { ")
		}
		w.node(clause.Body.Node, levelIf)
		w.WriteString(" }")
	}
	return w.String() + ";"
}

var addedComment = regexp.MustCompile(`^//\s*cinch ([0-9a-f]{7}):(.*)$`)

// findAdded recognises cinch's clauses by the comment between them and what precedes them.
func (r *Rule) findAdded() {
	previous := r.Head.End
	for i, clause := range r.Clauses {
		comments := r.File.CommentsIn(diag.Span{Start: previous, End: clause.Span.Start})
		previous = clause.Span.End
		for _, comment := range slices.Backward(comments) {
			match := addedComment.FindStringSubmatch(r.File.Slice(comment))
			if match == nil || clause.Unless {
				continue
			}
			r.Added = append(r.Added, Added{
				ID: match[1], Comment: strings.TrimSpace(match[2]), Condition: Format(clause.Body.Node), Clause: i,
				Span: diag.Span{Start: comment.Start, End: clause.Span.End}, Position: r.File.Position(comment.Start),
			})
			break
		}
	}
}
