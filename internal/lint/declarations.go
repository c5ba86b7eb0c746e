package lint

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// declarations says where a schema's text declares things, which cedar-go does not keep. The text is known to parse.
type declarations struct {
	file    *policy.File
	types   map[types.EntityType]diag.Span
	actions map[types.EntityUID]diag.Span
}

func findDeclarations(s *schema.Schema) *declarations {
	d := &declarations{policy.NewText(s.File, s.Text), map[types.EntityType]diag.Span{}, map[types.EntityUID]diag.Span{}}
	if bytes.HasPrefix(bytes.TrimSpace(s.Text), []byte("{")) {
		d.scanJSON()
	} else {
		d.scanCedar()
	}
	return d
}

func (d *declarations) add(namespace string, isAction bool, name string, span diag.Span) {
	if namespace != "" {
		namespace += "::"
	}
	if isAction {
		d.actions[types.NewEntityUID(types.EntityType(namespace+"Action"), types.String(name))] = span
	} else {
		d.types[types.EntityType(namespace+name)] = span
	}
}

func (d *declarations) scanJSON() {
	const declarationDepth = 3
	decoder := jsontext.NewDecoder(bytes.NewReader(d.file.Text))
	for {
		before := int(decoder.InputOffset())
		if _, err := decoder.ReadToken(); err != nil {
			return
		}
		if kind, length := decoder.StackIndex(decoder.StackDepth()); decoder.StackDepth() != declarationDepth || kind != '{' || length%2 == 0 {
			continue
		}
		if path := slices.Collect(decoder.StackPointer().Tokens()); path[1] == "entityTypes" || path[1] == "actions" {
			start := before + bytes.IndexByte(d.file.Text[before:], '"')
			d.add(path[0], path[1] == "actions", path[2], diag.Span{Start: start, End: int(decoder.InputOffset())})
		}
	}
}

var schemaToken = regexp.MustCompile(`//[^\r\n]*|"(?:\\.|[^"\\])*"|[\w:]+|\S`)

func (d *declarations) scanCedar() {
	var namespace, keyword, previous string
	// depth counts the brackets open within a declaration.
	depth := 0
	for _, match := range schemaToken.FindAllIndex(d.file.Text, -1) {
		span := diag.Span{Start: match[0], End: match[1]}
		token := d.file.Slice(span)
		switch {
		case strings.HasPrefix(token, "//"):
			d.file.Comments = append(d.file.Comments, span)
			continue
		case keyword == "" && previous != "@" && slices.Contains([]string{"namespace", "entity", "action", "type"}, token):
			keyword, previous = token, ","
			continue
		case keyword == "" && token == "}":
			namespace = ""
		case keyword == "namespace" && token == "{", token == ";":
			keyword = ""
		case keyword == "namespace":
			namespace += token
		case token == "{" || token == "[":
			depth++
		case token == "}" || token == "]":
			depth--
		case depth == 0 && previous == "," && keyword != "type":
			name := token
			if node, err := policy.ParseExpression(token); err == nil && token[0] == '"' {
				unquoted, _ := policy.Literal[types.String](node)
				name = string(unquoted)
			}
			d.add(namespace, keyword == "action", name, span)
		}
		previous = token
	}
}

func (p *pass) flagAction(action types.EntityUID, format string, args ...any) {
	p.flagFile(p.declarations.file, p.declarations.actions[action], format, args...)
}

func (p *pass) flagType(t types.EntityType, format string, args ...any) *finding {
	return p.flagFile(p.declarations.file, p.declarations.types[t], format, args...)
}
