package policy

import (
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

func (p *parser) rule() *Rule {
	start := p.token.Start
	position := p.file.Position(start)
	r := &Rule{File: p.file, Position: position, AST: &ast.Policy{
		Position: ast.Position{Filename: p.file.Path, Offset: start, Line: position.Line, Column: position.Column},
	}}
	p.annotations(r)
	head := p.token.Start
	r.AST.Effect = p.effect()
	p.expect("(")
	for variable := range r.Scope {
		r.Scope[variable] = p.constraint(variable)
		if !p.accept(",") && variable != Resource {
			p.missingComma(scopeVariables[variable+1])
		}
	}
	p.expect(")")
	r.Head = p.since(head)
	r.setScope()
	for p.clause(r) {
	}
	switch {
	case p.accept(";"):
	case p.token.kind == tokenEnd || p.atRule():
		p.slip(p.previous.Span, "the rule does not end with `;`", "add one", p.previous.text+";")
	default:
		p.unexpected("`when`, `unless` or `;`")
	}
	r.Span = p.since(start)
	return r
}

func (p *parser) annotations(r *Rule) {
	seen := map[string]bool{}
	for p.at("@") {
		start := p.advance().Start
		if p.token.kind != tokenWord {
			p.unexpected("an annotation's name")
		}
		key := p.advance().text
		var value types.String
		if p.accept("(") {
			value = p.stringLiteral("the annotation's value in double quotes")
			p.expect(")")
		}
		if seen[key] {
			p.slip(p.since(start), "the rule has "+Quote("@"+key)+" twice", "remove one", "")
		}
		seen[key] = true
		r.Annotations = append(r.Annotations, Annotation{key, string(value), p.since(start)})
		r.AST.Annotations = append(r.AST.Annotations, ast.AnnotationType{Key: types.AnnotationKey(key), Value: value})
	}
}

func (p *parser) effect() ast.Effect {
	effect := p.keyword("permit", "forbid")
	if effect == "" {
		p.unexpected("`permit` or `forbid`")
	}
	return effect == "permit"
}

func (p *parser) missingComma(next string) {
	switch {
	case p.at(next):
		p.slip(p.previous.Span, "a comma is missing before "+Quote(next), "add one", p.previous.text+",")
	case p.at(")"):
		p.fail(p.token.Span, "the scope lacks "+Quote(next), scopeRemedy)
	default:
		p.unexpected("`,`")
	}
}

// constraint reads one of the scope's three parts.
func (p *parser) constraint(variable int) *Expr {
	start := p.token.Start
	name := scopeVariables[variable]
	if p.keyword(name) == "" {
		p.fail(p.token.Span, "expected "+Quote(name)+", found "+describe(p.token), scopeRemedy)
	}
	subject := p.build(ast.NodeTypeVariable{Name: types.String(name)}, start)
	switch operator := p.operator(); {
	case operator == "==" || operator == "in":
		p.advanceOperator()
		target := p.scopeTarget(variable, operator == "in" && variable == Action)
		return p.build(binary(operator, subject.Node, target.Node), start, subject, target)
	case operator == "is" && variable != Action:
		p.advanceOperator()
		is := ast.NodeTypeIs{Left: subject.Node, EntityType: p.entityType()}
		if !p.accept("in") {
			return p.build(is, start, subject)
		}
		target := p.scopeTarget(variable, false)
		return p.build(ast.NodeTypeIsIn{NodeTypeIs: is, Entity: target.Node}, start, subject, target)
	case p.at(":"):
		p.fail(p.token.Span, "a scope has no type annotations", "write "+Quote(name+" is Type"))
	case p.at(".") || relations[operator]:
		p.fail(p.token.Span, "the scope cannot use "+describe(p.token)+" on "+Quote(name), "move the test to a `when` clause")
	}
	return nil
}

// scopeTarget reads an entity, a slot, or a list of actions if list allows one.
func (p *parser) scopeTarget(variable int, list bool) *Expr {
	start := p.token.Start
	name := scopeVariables[variable]
	switch {
	case p.at("("):
		p.nest()
		p.advance()
		target := p.scopeTarget(variable, list)
		p.expect(")")
		p.strayQuirks = append(p.strayQuirks, Quirk{ParenthesesInScope, p.since(start)})
		p.nesting--
		target.Outer = p.since(start)
		return target
	case p.at("[") && list:
		p.advance()
		actions := p.list("]", func() *Expr { return p.scopeTarget(variable, false) })
		return p.build(ast.NodeTypeSet{Elements: nodes(actions)}, start, actions...)
	case p.at("[") && variable == Action:
		p.fail(p.token.Span, "a list of actions needs `in` and cannot be nested", "write `action in [...]`")
	case p.at("["):
		p.fail(p.token.Span, "only the action can be in a list in the scope", "move the test to a clause: "+Quote("when { "+name+" in [...] }"))
	case p.token.kind == tokenSlot:
		if slot := p.advance(); slot.text != "?"+name || variable == Action {
			p.slip(slot.Span, Quote(slot.text)+" cannot constrain "+Quote(name), slotRemedy, "")
		}
		return p.value(types.EntityUID{Type: types.EntityType("?" + name)}, start)
	case p.token.kind == tokenString:
		p.fail(p.token.Span, "expected an entity, found a string", "put its type before it: "+Quote("Type::"+p.token.text))
	}
	path := p.path("an entity")
	if !p.accept("::") {
		meant := path + `::"id"`
		if last := p.previous.text; last != path && last == strings.ToLower(last) {
			meant = strings.TrimSuffix(path, last) + `"` + last + `"`
		}
		p.fail(p.since(start), Quote(path)+" is a type, not an entity", "write "+Quote(meant)+", or test the type with `is`")
	}
	return p.entity(path, start)
}

// setScope derives the AST's scope from Scope.
func (r *Rule) setScope() {
	r.AST.Principal, _ = scopeNode(r.Scope[Principal]).(ast.IsPrincipalScopeNode)
	r.AST.Action, _ = scopeNode(r.Scope[Action]).(ast.IsActionScopeNode)
	r.AST.Resource, _ = scopeNode(r.Scope[Resource]).(ast.IsResourceScopeNode)
}

func scopeNode(constraint *Expr) ast.IsScopeNode {
	if constraint == nil {
		return ast.ScopeTypeAll{}
	}
	target := constraint.Args[len(constraint.Args)-1]
	uid, single := target.Entity()
	switch n := constraint.Node.(type) {
	case ast.NodeTypeEquals:
		return ast.ScopeTypeEq{Entity: uid}
	case ast.NodeTypeIs:
		return ast.ScopeTypeIs{Type: n.EntityType}
	case ast.NodeTypeIsIn:
		return ast.ScopeTypeIsIn{Type: n.EntityType, Entity: uid}
	}
	if single {
		return ast.ScopeTypeIn{Entity: uid}
	}
	var actions []types.EntityUID
	for _, element := range target.Args {
		action, _ := element.Entity()
		actions = append(actions, action)
	}
	return ast.ScopeTypeInSet{Entities: actions}
}

// clause reads a when or unless, if one is next.
func (p *parser) clause(r *Rule) bool {
	if next := p.peek().text; p.at(";") && (next == "when" || next == "unless") {
		p.slip(p.advance().Span, "`;` ends the rule before its "+Quote(next)+" clause", "remove it", "")
	}
	start := p.token.Start
	keyword := p.keyword("when", "unless")
	if keyword == "" {
		return false
	}
	if !p.accept("{") {
		p.fail(p.token.Span, "expected `{`, found "+describe(p.token), "put the condition in braces: "+Quote(keyword+" { ... }"))
	}
	var body *Expr
	if !p.attempt(func() { body = p.clauseBody() }) {
		return p.skipToClause()
	}
	r.Clauses = append(r.Clauses, Clause{Unless: keyword == "unless", Span: p.since(start), Body: body})
	r.AST.Conditions = append(r.AST.Conditions, ast.ConditionType{Condition: keyword == "when", Body: body.Node})
	if len(r.Clauses) > maxHeight {
		p.exceed("clauses", maxHeight, "split the rule")
	}
	return true
}

func (p *parser) clauseBody() *Expr {
	if p.at("}") {
		p.fail(diag.Span{Start: p.previous.Start, End: p.token.End}, "the clause is empty", "write a condition or remove the clause")
	}
	body := p.expression()
	if p.at(";") && p.peek().text == "}" {
		p.slip(p.advance().Span, "a condition does not end with `;`", "move it after the `}`", "")
	}
	p.expect("}")
	return body
}

// skipToClause goes on with the rule's next clause after an error, or gives up on the rule if it has none.
func (p *parser) skipToClause() bool {
	for p.pastLimit == nil && p.multiline.kind != tokenString && p.token.kind != tokenEnd && !p.at(";") && !p.atRule() {
		if (p.at("when") || p.at("unless")) && p.peek().text == "{" {
			return true
		}
		p.lexer.oneLine = true
		p.advance()
		p.lexer.oneLine = false
	}
	panic(bailout{})
}

// keyword reads one of some words, or a slip for one, and returns the word. It returns "" if neither is next.
func (p *parser) keyword(words ...string) string {
	if p.token.kind != tokenWord {
		return ""
	}
	for _, word := range words {
		if p.accept(word) {
			return word
		}
	}
	word, _ := diag.Nearest(p.token.text, words)
	for _, known := range words {
		if foreignKeywords[strings.ToLower(p.token.text)] == known {
			word = known
		}
	}
	if word != "" {
		p.misspelt(word)
	}
	return word
}
