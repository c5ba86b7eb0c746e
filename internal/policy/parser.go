package policy

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// The limits keep every recursive walk, cedar-go's too, far from the end of the stack.
const (
	maxNesting = 500
	maxHeight  = 5_000
	maxSize    = 200_000
	// maxProblems bounds the report on a file that is not Cedar at all.
	maxProblems = 100
)

type parser struct {
	file  *File
	lexer lexer
	// token is the next one to read.
	token, previous token
	nesting         int
	problems        []Problem
	// strayQuirks are those that the lexer cannot see.
	strayQuirks []Quirk
	// multiline is the current rule's first string with a line break in it.
	multiline token
	pastLimit error
}

// bailout unwinds the parser to the nearest attempt.
type bailout struct{}

func newParser(file *File) *parser {
	p := &parser{file: file, lexer: lexer{text: string(file.Text)}}
	p.advance()
	return p
}

// parseFile fills in a file's rules, comments and quirks. Count numbers the rules across files.
func parseFile(file *File, count *int) ([]Problem, error) {
	p := newParser(file)
	var rules []*Rule
	for ; p.token.kind != tokenEnd && len(p.problems) < maxProblems; *count++ {
		start, before := p.token.Start, len(p.problems)
		p.multiline = token{}
		var rule *Rule
		complete := p.attempt(func() { rule = p.rule() })
		if p.pastLimit != nil {
			return nil, p.pastLimit
		}
		if !complete {
			p.resume(start, before)
		} else if len(p.problems) == before {
			rule.Name = fmt.Sprintf("policy%d", *count)
			rules = append(rules, rule)
		}
	}
	file.Rules, file.Comments = rules, p.lexer.comments
	file.Quirks = slices.Concat(p.lexer.quirks, p.strayQuirks)
	slices.SortFunc(file.Quirks, func(a, b Quirk) int { return cmp.Compare(a.Span.Start, b.Span.Start) })
	for _, rule := range rules {
		if id, _ := rule.Annotation("id"); id.Value != "" {
			rule.Name = id.Value
		}
		rule.findAdded()
	}
	return p.problems, nil
}

// ParseExpression reads one expression.
func ParseExpression(text string) (ast.IsNode, error) {
	e, err := parseExpression(text)
	if err != nil {
		return nil, err
	}
	return e.Node, nil
}

func parseExpression(text string) (*Expr, error) {
	p := newParser(NewText("", []byte(text)))
	var e *Expr
	p.attempt(func() {
		if e = p.expression(); p.token.kind != tokenEnd {
			p.unexpected("the end of the expression")
		}
	})
	if p.pastLimit != nil {
		return nil, p.pastLimit
	}
	if len(p.problems) > 0 {
		return nil, p.problems[0].asError()
	}
	return e, nil
}

// attempt runs parse and reports whether it came to its end.
func (p *parser) attempt(parse func()) (complete bool) {
	nesting := p.nesting
	defer func() {
		p.nesting = nesting
		if cause := recover(); cause != nil && cause != (bailout{}) {
			panic(cause)
		}
	}()
	parse()
	return true
}

// resume finds the next rule after the one at start has failed, with the problems from index before on.
func (p *parser) resume(start, before int) {
	p.lexer.oneLine = true
	if lost := p.multiline; lost.kind == tokenString {
		// A string over several lines in a broken rule has nearly always lost its closing quote.
		for len(p.problems) > before && p.problems[len(p.problems)-1].Span.Start >= lost.Start {
			p.problems = p.problems[:len(p.problems)-1]
		}
		p.strayQuirks = slices.DeleteFunc(p.strayQuirks, func(q Quirk) bool { return q.Span.Start >= lost.Start })
		end := lost.Start + strings.IndexAny(lost.text, "\r\n")
		p.slip(diag.Span{Start: lost.Start, End: end}, unclosedString, unclosedStringRemedy, "")
		p.restart(end)
	} else {
		p.restart(p.token.Start)
	}
	for p.token.kind != tokenEnd && (p.token.Start == start || !p.atRule()) {
		if p.advance().text == ";" && !p.at("}") && !p.at("when") && !p.at("unless") && !p.atCondition() {
			break
		}
	}
	p.lexer.oneLine = false
	p.restart(p.token.Start)
}

func (p *parser) restart(offset int) {
	p.lexer.rewind(offset)
	p.token = p.lexer.next()
}

func (p *parser) atRule() bool {
	return p.at("@") && p.peek().kind == tokenWord || (p.at("permit") || p.at("forbid")) && p.peek().text == "("
}

// atCondition reports whether a variable is next, which no rule starts with.
func (p *parser) atCondition() bool {
	return p.at("context") || slices.Contains(scopeVariables[:], p.token.text)
}

func (p *parser) advance() token {
	p.previous, p.token = p.token, p.lexer.next()
	if p.multiline.kind != tokenString && p.token.kind == tokenString && strings.Contains(p.token.text, "\n") {
		p.multiline = p.token
	}
	return p.previous
}

// peek returns the token after the next.
func (p *parser) peek() token {
	ahead := lexer{text: p.lexer.text, offset: p.lexer.offset, oneLine: p.lexer.oneLine}
	return ahead.next()
}

func (p *parser) at(text string) bool { return p.token.text == text }

func (p *parser) accept(text string) bool {
	found := p.at(text)
	if found {
		p.advance()
	}
	return found
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(Quote(text))
	}
}

// since returns the span from start to the end of the last token read.
func (p *parser) since(start int) diag.Span { return diag.Span{Start: start, End: p.previous.End} }

// slip records a problem after which the parser can go on.
func (p *parser) slip(span diag.Span, what, remedy, replacement string) {
	if len(p.problems) < maxProblems {
		p.problems = append(p.problems, Problem{p.file, span, what, remedy, replacement})
	}
}

// fail records a problem and gives up on the clause or rule.
func (p *parser) fail(span diag.Span, what, remedy string) {
	p.slip(span, what, remedy, "")
	panic(bailout{})
}

func (p *parser) exceed(what string, limit int, remedy string) {
	p.pastLimit = &diag.Error{
		Position: p.file.Position(p.previous.Start),
		Problem:  fmt.Sprintf("the expression is past the limit of %d %s", limit, what),
		Remedy:   remedy,
	}
	panic(bailout{})
}

// nest counts a level of brackets. The caller takes it off again.
func (p *parser) nest() {
	if p.nesting++; p.nesting > maxNesting {
		p.exceed("levels of nesting", maxNesting, "flatten it")
	}
}

func (p *parser) build(node ast.IsNode, start int, args ...*Expr) *Expr {
	e := newExpr(node, p.since(start), args...)
	if e.height > maxHeight {
		p.exceed("chained operators", maxHeight, "use a set in place of a chain of ||, or split the rule")
	}
	if e.size > maxSize {
		p.exceed("terms", maxSize, "move the data into entities, or split the rule")
	}
	return e
}
