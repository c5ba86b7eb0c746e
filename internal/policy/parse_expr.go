package policy

import (
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

var relations = map[string]bool{
	"==": true, "!=": true, "<": true, "<=": true, ">": true, ">=": true, "in": true, "has": true, "like": true, "is": true,
}

func (p *parser) expression() *Expr {
	p.nest()
	defer func() { p.nesting-- }()
	start := p.token.Start
	if !p.accept("if") {
		return p.chain(levelOr)
	}
	condition := p.expression()
	p.expect("then")
	then := p.expression()
	if !p.accept("else") {
		p.fail(p.token.Span, "expected `else`, found "+describe(p.token), "every `if` needs one, such as `else true` or `else false`")
	}
	otherwise := p.expression()
	return p.build(ast.NodeTypeIfThenElse{If: condition.Node, Then: then.Node, Else: otherwise.Node}, start, condition, then, otherwise)
}

// chain reads operands joined by the operators of one level.
func (p *parser) chain(binds level) *Expr {
	switch binds {
	case levelRelation:
		return p.relation()
	case levelUnary:
		return p.unary()
	default:
	}
	start := p.token.Start
	left := p.chain(binds + 1)
	for operator := p.operator(); chainLevel(operator) == binds; operator = p.operator() {
		p.advanceOperator()
		right := p.chain(binds + 1)
		left = p.build(binary(operator, left.Node, right.Node), start, left, right)
	}
	return left
}

func chainLevel(operator string) level {
	switch operator {
	case "||":
		return levelOr
	case "&&":
		return levelAnd
	case "+", "-":
		return levelSum
	case "*":
		return levelProduct
	default:
		return levelMember
	}
}

func (p *parser) relation() *Expr {
	start := p.token.Start
	left := p.chain(levelSum)
	operator := p.operator()
	if !relations[operator] {
		return left
	}
	p.advanceOperator()
	var e *Expr
	switch operator {
	case "has":
		e = p.has(left, start)
	case "like":
		e = p.build(ast.NodeTypeLike{Arg: left.Node, Value: p.pattern()}, start, left)
	case "is":
		is := ast.NodeTypeIs{Left: left.Node, EntityType: p.entityType()}
		if !p.accept("in") {
			e = p.build(is, start, left)
			break
		}
		right := p.chain(levelSum)
		e = p.build(ast.NodeTypeIsIn{NodeTypeIs: is, Entity: right.Node}, start, left, right)
	default:
		right := p.chain(levelSum)
		e = p.build(binary(operator, left.Node, right.Node), start, left, right)
	}
	if relations[p.token.text] {
		p.fail(p.token.Span, "comparisons cannot be chained", "join them with `&&`, or add parentheses")
	}
	return e
}

func (p *parser) has(owner *Expr, start int) *Expr {
	var names []types.String
	if p.token.kind == tokenString {
		names = append(names, p.stringLiteral(""))
	} else {
		for more := true; more; more = p.accept(".") {
			names = append(names, types.String(p.identifier("an attribute's name")))
		}
	}
	var all *Expr
	for _, name := range names {
		step := ast.StrOpNode{Arg: owner.Node, Value: name}
		test := p.build(ast.NodeTypeHas{StrOpNode: step}, start, owner)
		if all != nil {
			test = p.build(binary("&&", all.Node, test.Node), start, all, test)
		}
		all, owner = test, p.build(ast.NodeTypeAccess{StrOpNode: step}, start, owner)
	}
	return all
}

func (p *parser) unary() *Expr {
	var operators []token
	for p.at("!") || p.at("-") || p.atWordForNot() {
		if p.token.kind == tokenWord {
			p.misspelt("!")
		} else {
			operators = append(operators, p.advance())
		}
		if len(operators) > maxHeight {
			p.exceed("chained operators", maxHeight, "remove them in pairs")
		}
	}
	if len(operators) == 0 {
		return p.member()
	}
	last := operators[len(operators)-1]
	if len(operators) > 4 || slices.ContainsFunc(operators, func(t token) bool { return t.text != last.text }) {
		p.strayQuirks = append(p.strayQuirks, Quirk{StackedOperators, p.since(operators[0].Start)})
	}
	var e *Expr
	if next := p.peek().text; last.text == "-" && p.token.kind == tokenNumber && next != "." && next != "[" {
		e, operators = p.number("-", last.Start), operators[:len(operators)-1]
	} else {
		e = p.member()
	}
	for _, operator := range slices.Backward(operators) {
		if operand := (ast.UnaryNode{Arg: e.Node}); operator.text == "!" {
			e = p.build(ast.NodeTypeNot{UnaryNode: operand}, operator.Start, e)
		} else {
			e = p.build(ast.NodeTypeNegate{UnaryNode: operand}, operator.Start, e)
		}
	}
	return e
}

func (p *parser) member() *Expr {
	start := p.token.Start
	e := p.primary()
	for {
		var name types.String
		switch {
		case p.accept("."):
			name = types.String(p.identifier("an attribute's or method's name"))
			if p.at("(") {
				e = p.methodCall(e, start)
				continue
			}
		case p.accept("["):
			name = p.stringLiteral("an attribute's name in double quotes")
			p.expect("]")
		default:
			return e
		}
		e = p.build(ast.NodeTypeAccess{StrOpNode: ast.StrOpNode{Arg: e.Node, Value: name}}, start, e)
	}
}

// methodCall reads the arguments of the method whose name was the last token.
func (p *parser) methodCall(receiver *Expr, start int) *Expr {
	name := p.previous
	if !slices.Contains(methods, name.text) {
		p.unknownMethod(name)
	}
	p.expect("(")
	args := append([]*Expr{receiver}, p.list(")", p.expression)...)
	_, takesOne := binaryBuilders[name.text]
	switch {
	case takesOne && len(args) == 2:
		return p.build(binary(name.text, receiver.Node, args[1].Node), start, args...)
	case takesOne:
		p.slip(p.since(name.Start), Quote(name.text)+" takes one argument", "pass several values as one set to `containsAll` or `containsAny`", "")
	case name.text == "isEmpty" && len(args) == 1:
		return p.build(ast.NodeTypeIsEmpty{UnaryNode: ast.UnaryNode{Arg: receiver.Node}}, start, receiver)
	case name.text == "isEmpty":
		p.slip(p.since(name.Start), "`isEmpty` takes no argument", "write `isEmpty()`", "isEmpty()")
	}
	return p.build(ast.NodeTypeExtensionCall{Name: types.Path(name.text), Args: nodes(args)}, start, args...)
}

func (p *parser) primary() *Expr {
	start := p.token.Start
	switch {
	case p.token.kind == tokenNumber:
		return p.number("", start)
	case p.token.kind == tokenString:
		return p.value(p.stringLiteral(""), start)
	case p.at("true") || p.at("false"):
		return p.value(types.Boolean(p.advance().text == "true"), start)
	case p.at("if"):
		e := p.expression()
		p.slip(e.Span, "an `if` that follows an operator needs parentheses", "put them around it", "("+p.file.Slice(e.Span)+")")
		return e
	case p.accept("("):
		e := p.expression()
		p.expect(")")
		e.Outer = p.since(start)
		return e
	case p.accept("["):
		elements := p.list("]", p.expression)
		return p.build(ast.NodeTypeSet{Elements: nodes(elements)}, start, elements...)
	case p.accept("{"):
		return p.record(start)
	case p.token.kind == tokenSlot:
		p.fail(p.token.Span, "a slot cannot stand in a condition", slotRemedy)
	case isReserved(p.token.text):
		p.unexpected("an expression")
	}
	return p.named(start)
}

// named reads a variable, an entity or a function call.
func (p *parser) named(start int) *Expr {
	name := p.path("an expression")
	switch {
	case p.accept("::"):
		return p.entity(name, start)
	case p.at("("):
		if !slices.Contains(functions, name) {
			p.unknownFunction(name, p.since(start))
		}
		p.advance()
		args := p.list(")", p.expression)
		return p.build(ast.NodeTypeExtensionCall{Name: types.Path(name), Args: nodes(args)}, start, args...)
	case name != "context" && !slices.Contains(scopeVariables[:], name):
		p.unknownVariable(name, p.since(start))
	}
	return p.build(ast.NodeTypeVariable{Name: types.String(name)}, start)
}

func (p *parser) record(start int) *Expr {
	var elements []ast.RecordElementNode
	seen := map[types.String]bool{}
	values := p.list("}", func() *Expr {
		var key types.String
		if p.token.kind == tokenString {
			key = p.stringLiteral("")
		} else {
			key = types.String(p.identifier("a record's key"))
		}
		if seen[key] {
			p.slip(p.previous.Span, "the record has the key "+describe(p.previous)+" twice", "remove one", "")
		}
		seen[key] = true
		if !p.accept(":") {
			p.fail(p.token.Span, "expected `:`, found "+describe(p.token), "braces make a record, as in `{key: 1}`; a set is `[...]` and a group is `(...)`")
		}
		value := p.expression()
		elements = append(elements, ast.RecordElementNode{Key: key, Value: value.Node})
		return value
	})
	return p.build(ast.NodeTypeRecord{Elements: elements}, start, values...)
}

// list reads elements between commas, and the closing bracket.
func (p *parser) list(closing string, element func() *Expr) []*Expr {
	var elements []*Expr
	for !p.accept(closing) {
		if elements = append(elements, element()); len(elements) > maxSize {
			p.exceed("terms", maxSize, "move the data into entities, or split the rule")
		}
		if !p.at(closing) && !p.accept(",") {
			p.unexpected("`,` or " + Quote(closing))
		}
	}
	return elements
}

func (p *parser) identifier(what string) string {
	if p.token.kind != tokenWord {
		p.unexpected(what)
	}
	if isReserved(p.token.text) {
		p.slip(p.token.Span, Quote(p.token.text)+" is a reserved word", "as an attribute, put it in quotes: "+Quote(`["`+p.token.text+`"]`), "")
	}
	return p.advance().text
}

// path reads names joined by ::, and stops before a :: that no name follows.
func (p *parser) path(what string) string {
	names := []string{p.identifier(what)}
	for p.at("::") && p.peek().kind == tokenWord {
		p.advance()
		names = append(names, p.identifier(what))
	}
	return strings.Join(names, "::")
}

func (p *parser) entityType() types.EntityType {
	start := p.token.Start
	path := p.path("an entity type")
	if p.at("::") {
		p.fail(diag.Span{Start: start, End: p.peek().End}, "`is` takes a type, not an entity", "use `==` or `in` for an entity")
	}
	return types.EntityType(path)
}

// entity reads the id that follows "Type::".
func (p *parser) entity(path string, start int) *Expr {
	return p.value(types.NewEntityUID(types.EntityType(path), p.stringLiteral("the entity's id in double quotes")), start)
}

func (p *parser) value(v types.Value, start int) *Expr {
	return p.build(ast.NodeValue{Value: v}, start)
}

func nodes(exprs []*Expr) []ast.IsNode {
	all := make([]ast.IsNode, len(exprs))
	for i, e := range exprs {
		all[i] = e.Node
	}
	return all
}
