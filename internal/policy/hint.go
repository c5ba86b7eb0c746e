package policy

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/diag"
)

const (
	unclosedString       = "this string is not closed"
	unclosedStringRemedy = "add the closing `\"`"
	scopeRemedy          = "a scope names all three, in order: `(principal, action, resource)`"
	slotRemedy           = "a template has `?principal` after `principal` and `?resource` after `resource`, in its scope only"
)

// What people bring from other languages, and Cedar's word for it.
var (
	foreignOperators = map[string]string{
		"and": "&&", "AND": "&&", "&": "&&", "or": "||", "OR": "||", "|": "||",
		"=": "==", "===": "==", "!==": "!=", "<>": "!=", "=>": ">=", "=<": "<=",
		"IN": "in", "LIKE": "like", "HAS": "has", "IS": "is",
	}
	foreignKeywords = map[string]string{"allow": "permit", "deny": "forbid", "where": "when", "if": "when", "except": "unless"}
	foreignMethods  = map[string]string{
		"startsWith": "write `like \"prefix*\"`", "endsWith": "write `like \"*suffix\"`", "matches": "use `like`, whose only wildcard is `*`",
		"includes": "use `contains` for a set and `like` for a string", "equals": "use `==`",
		"size": "Cedar can only ask whether a set `isEmpty()`", "length": "Cedar can only ask whether a set `isEmpty()`",
	}
	symbolRemedies = map[string]string{
		"'": "strings take double quotes", "`": "strings take double quotes, and a policy file has no Markdown fences",
		"“": "replace the typographic quote with `\"`", "”": "replace the typographic quote with `\"`",
		"‘": "replace the typographic quote with `\"`", "’": "replace the typographic quote with `\"`",
		"#": "comments start with `//`", "/": "Cedar has no division, and comments start with `//`", "%": "Cedar has no remainder operator",
		"?": "write `if ... then ... else ...`", ":": "an entity is written `Type::\"id\"`", "$": "fill in the placeholder before checking the file",
		"*": "leave a part of the scope bare to match everything", "not": "write `!(... in ...)`", "contains": "write `set.contains(value)`",
	}
)

// operator returns the operator that the next token is, or was meant to be.
func (p *parser) operator() string {
	if meant, ok := foreignOperators[p.token.text]; ok {
		return meant
	}
	return p.token.text
}

func (p *parser) advanceOperator() {
	if meant := p.operator(); meant != p.token.text {
		p.misspelt(meant)
	} else {
		p.advance()
	}
}

func (p *parser) atWordForNot() bool {
	return (p.at("not") || p.at("NOT")) && p.peek().text != "::"
}

// misspelt reads a token that stands for another.
func (p *parser) misspelt(meant string) {
	t := p.advance()
	p.slip(t.Span, "Cedar has no "+Quote(t.text), "write "+Quote(meant), meant)
}

// unexpected fails at the next token.
func (p *parser) unexpected(expected string) {
	t := p.token
	r, _ := utf8.DecodeRuneInString(t.text)
	remedy, specific := symbolRemedies[t.text], p.slipRemedy(expected)
	switch {
	case t.kind == tokenUnclosed && t.text == `"`:
		p.fail(t.Span, unclosedString, unclosedStringRemedy)
	case t.kind == tokenUnclosed:
		p.fail(diag.Span{Start: t.Start, End: t.Start + len("/*")}, "this comment is not closed", "use `//` comments")
	case t.kind == tokenEnd:
		t.Span, remedy = p.previous.Span, "complete the rule"
	case specific != "":
		remedy = specific
	case remedy != "":
	case t.text == "{" && strings.HasPrefix(expected, "`permit`"):
		remedy = "cinch reads policies in Cedar's own syntax; `cedar translate-policy` converts JSON"
	case r > unicode.MaxASCII:
		remedy = "outside strings and comments, Cedar allows only ASCII"
	case expected == "`}`" && (t.kind != tokenSymbol || t.text == ",") && t.text != "when" && t.text != "unless" && !p.atRule():
		remedy = "join conditions with `&&` or `||`"
	case expected == "`}`" || expected == "`)`" || expected == "`]`":
		remedy = "check that the brackets before it pair up"
	default:
		remedy = "add what is missing, or remove what is too much"
	}
	p.fail(t.Span, "expected "+expected+", found "+describe(t), remedy)
}

// slipRemedy knows the slips that show only in what was expected and what came, taken together.
func (p *parser) slipRemedy(expected string) string {
	switch previous := p.previous.text; {
	case previous == "::" && p.at("["):
		return `give each entity its type: ` + Quote(`[Type::"a", Type::"b"]`)
	case previous == "," && p.at("context") && expected == "`)`":
		return "the context is no part of the scope, so test it in a `when` clause"
	case previous == "is" && p.token.kind == tokenString:
		return "write the type without quotes"
	case previous == "like":
		return "a pattern is always a literal, so compare with `==` or pass the result in the context"
	case previous == "[" && p.token.kind == tokenNumber:
		return "sets have no order, so test a member with `contains`"
	case previous == "&&" || previous == "||":
		if p.at("}") || p.at(")") {
			return "remove the " + Quote(previous) + " before it, or add a condition"
		}
	case p.at(";") && expected == "`}`" && p.peek().kind != tokenEnd && !p.beforeRule():
		return "join conditions with `&&` or `||`"
	}
	if p.at("has") && p.peek().text == "(" {
		return "write `value has attribute`"
	}
	return ""
}

// beforeRule reports whether a rule starts after the next token.
func (p *parser) beforeRule() bool {
	next := p.peek().text
	return next == "@" || next == "permit" || next == "forbid"
}

func (p *parser) unknownMethod(name token) {
	remedy, foreign := foreignMethods[name.text]
	meant := ""
	switch {
	case foreign:
	case slices.Contains(functions, name.text):
		remedy = "call it as a function: " + Quote(name.text+`("...")`)
	default:
		remedy, meant = suggest(name.text, methods, "Cedar has methods only for sets, tags, addresses, decimals and times")
	}
	p.slip(name.Span, Quote(name.text)+" is not a method", remedy, meant)
}

func (p *parser) unknownFunction(name string, span diag.Span) {
	remedy, meant := suggest(name, functions, "Cedar has `ip`, `decimal`, `datetime` and `duration`; pass anything else in the context")
	if slices.Contains(methods, name) {
		remedy, meant = "call it as a method: "+Quote("value."+name+"(...)"), ""
	}
	p.slip(span, Quote(name)+" is not a function", remedy, meant)
}

func (p *parser) unknownVariable(name string, span diag.Span) {
	remedy, meant := suggest(name, []string{"principal", "action", "resource", "context", "true", "false"},
		"a string needs double quotes, an entity is `Type::\"id\"`, and an attribute follows `principal.`, `resource.` or `context.`")
	if name == "null" || name == "nil" || name == "None" {
		remedy = "Cedar has no null, so test for an attribute with `has`"
	}
	p.slip(span, Quote(name)+" is not a variable", remedy, meant)
}

func suggest(name string, known []string, otherwise string) (remedy, meant string) {
	meant, ok := diag.Nearest(name, known)
	if !ok {
		return otherwise, ""
	}
	return didYouMean(meant), meant
}

func describe(t token) string {
	r, _ := utf8.DecodeRuneInString(t.text)
	switch {
	case t.kind == tokenEnd:
		return "the end of the text"
	case t.kind == tokenSymbol && (r > unicode.MaxASCII || Hidden(r)):
		return fmt.Sprintf("the character %U", r)
	default:
		return Quote(t.text)
	}
}

// Quote sets Cedar text off in a message, cut short if it is long.
func Quote(text string) string {
	const longest = 60
	if runes := []rune(text[:min(len(text), 4*(longest+1))]); len(runes) > longest {
		text = string(runes[:longest-3]) + "..."
	}
	return "`" + EscapeHidden(text) + "`"
}
