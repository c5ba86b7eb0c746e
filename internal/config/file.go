package config

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// FileName is the name of the settings file.
const FileName = "cinch.yaml"

const (
	version = "1"
	// The YAML parser's time and memory grow with the square of the nesting, so both are bounded first.
	maxFileSize = 1 << 20
	maxNesting  = 32
)

// lineStart matches a line up to its value.
var lineStart = regexp.MustCompile(`(?m)^[- \x{a0}]*([\w.-]+:[ \x{a0}]*)?`)

// Parse reads cinch.yaml as it is on disk. Its paths are relative to the folder of name.
func Parse(name string, data []byte) (Layer, error) {
	r := fileReader{name: name, layer: Layer{Dir: path.Dir(name)}, anchors: map[string]ast.Node{}}
	entries, err := r.document(data)
	if err != nil {
		return Layer{}, err
	}
	if err := r.checkVersion(entries); err != nil {
		return Layer{}, err
	}
	for _, entry := range entries {
		if err := r.entry(entry); err != nil {
			return Layer{}, err
		}
	}
	// A bad value is an error even on the days when a flag replaces it.
	_, err = Resolve(r.layer)
	return r.layer, err
}

type fileReader struct {
	name    string
	layer   Layer
	anchors map[string]ast.Node
}

func (r *fileReader) at(t *token.Token) diag.Position {
	if t == nil || t.Position == nil {
		return diag.Position{File: r.name}
	}
	return diag.Position{File: r.name, Line: t.Position.Line, Column: t.Position.Column}
}

func (r *fileReader) invalid(n ast.Node, problem, remedy string) error {
	return &diag.Error{Position: r.at(n.GetToken()), Problem: problem, Remedy: remedy}
}

func (r *fileReader) document(data []byte) ([]*ast.MappingValueNode, error) {
	if len(data) > maxFileSize {
		return nil, &diag.Error{Position: r.at(nil), Problem: "the file is larger than the limit of 1 MiB", Remedy: "see that it holds settings only"}
	}
	decoded, _, err := textfile.Decode(r.name, data)
	if err != nil {
		return nil, err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	// Text that was copied from a web page is often spaced with no-break spaces.
	text = lineStart.ReplaceAllStringFunc(text, func(start string) string { return strings.ReplaceAll(start, "\u00a0", " ") })
	tokens := lexer.Tokenize(text)
	if deep := tooDeep(tokens); deep != nil {
		return nil, &diag.Error{Position: r.at(deep), Problem: fmt.Sprintf("nesting is deeper than the limit of %d", maxNesting), Remedy: "write each setting as a value or a list"}
	}
	parsed, err := parser.Parse(tokens, 0)
	if err != nil {
		if syntax, ok := errors.AsType[yaml.Error](err); ok {
			return nil, &diag.Error{Position: r.at(syntax.GetToken()), Problem: "invalid YAML: " + syntax.GetMessage(),
				Remedy: "indent with spaces, give each key once, and quote values that start with * or hold a colon and a space"}
		}
		return nil, &diag.Error{Position: r.at(nil), Problem: "invalid YAML: " + err.Error()}
	}
	var entries []*ast.MappingValueNode
	for _, doc := range parsed.Docs {
		switch body := doc.Body.(type) {
		case nil, *ast.DirectiveNode, *ast.NullNode, *ast.CommentGroupNode:
		case *ast.MappingNode:
			if entries != nil {
				return nil, r.invalid(body, "the file holds a second YAML document", "give each policy set a folder with a "+FileName+" of its own")
			}
			entries = body.Values
		default:
			return nil, r.invalid(body, "expected settings of the form key: value", "start the file with version: "+version)
		}
	}
	return entries, nil
}

// tooDeep returns the first token past maxNesting, counting brackets and the dashes of one line.
func tooDeep(tokens token.Tokens) *token.Token {
	brackets, dashes := 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets--
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		default:
			dashes = 0
		}
		if brackets+dashes > maxNesting {
			return t
		}
	}
	return nil
}

func key(entry *ast.MappingValueNode) string { return entry.Key.GetToken().Value }

func (r *fileReader) checkVersion(entries []*ast.MappingValueNode) error {
	i := slices.IndexFunc(entries, func(e *ast.MappingValueNode) bool { return strings.EqualFold(key(e), "version") })
	if i < 0 {
		return &diag.Error{Position: diag.Position{File: r.name, Line: 1}, Problem: "the version is missing", Remedy: "start the file with version: " + version}
	}
	got, err := r.scalar(entries[i].Value)
	if err == nil && got != version && got != version+".0" {
		return r.invalid(entries[i].Value, fmt.Sprintf("this cinch reads version %s, not %q", version, got), "use a newer cinch, or write version: "+version)
	}
	return err
}

func (r *fileReader) entry(entry *ast.MappingValueNode) error {
	name := key(entry)
	value, err := r.plain(entry.Value)
	if err != nil {
		return err
	}
	switch name {
	case "version", "$schema":
		return nil
	case "rejected":
		return r.rejections(value)
	}
	table := Table()
	i := slices.IndexFunc(table, func(s Setting) bool { return s.Name == name })
	switch {
	case i < 0:
		known := []string{"version", "rejected"}
		for _, s := range table {
			known = append(known, s.Name)
		}
		return r.unknownKey(entry, known, "docs/settings.md lists the keys")
	case table[i].InputOnly:
		return r.invalid(entry.Key, name+" cannot be set in this file", "give it to the Action in the workflow, under with")
	case value.Type() == ast.NullType:
		return nil
	}
	items, err := r.items(table[i], value)
	r.layer.set(name, Origin{Position: r.at(entry.Key.GetToken()), Spelling: name}, items)
	return err
}

func (r *fileReader) unknownKey(entry *ast.MappingValueNode, known []string, remedy string) error {
	if near, ok := diag.Nearest(key(entry), known); ok {
		remedy = fmt.Sprintf("did you mean %q?", near)
	}
	return r.invalid(entry.Key, fmt.Sprintf("unknown key %q", key(entry)), remedy)
}

// plain looks through anchors, aliases and tags.
func (r *fileReader) plain(n ast.Node) (ast.Node, error) {
	switch n := n.(type) {
	case *ast.TagNode:
		return r.plain(n.Value)
	case *ast.AnchorNode:
		value, err := r.plain(n.Value)
		r.anchors[n.Name.GetToken().Value] = value
		return value, err
	case *ast.AliasNode:
		if value, ok := r.anchors[n.Value.GetToken().Value]; ok {
			return value, nil
		}
		return nil, r.invalid(n, "YAML reads a value that starts with * as an alias", "put it in quotes")
	}
	return n, nil
}

// scalar returns a value as it was spelt, so that an id such as 0123456 or 12e4567 is no number.
func (r *fileReader) scalar(n ast.Node) (string, error) {
	n, err := r.plain(n)
	if err != nil {
		return "", err
	}
	switch n := n.(type) {
	case *ast.NullNode:
		return "", nil
	case *ast.LiteralNode:
		return strings.TrimSpace(n.Value.Value), nil
	case ast.ScalarNode:
		return n.GetToken().Value, nil
	}
	return "", r.invalid(n, "expected a single value", "put it in quotes if it holds a colon or a bracket")
}

func (r *fileReader) items(s Setting, n ast.Node) ([]string, error) {
	elements := []ast.Node{n}
	if sequence, ok := n.(*ast.SequenceNode); ok && s.Repeats() {
		elements = sequence.Values
	}
	var items []string
	for _, element := range elements {
		if mapping, ok := element.(*ast.MappingNode); ok && s.Kind == Pairs {
			for _, pair := range mapping.Values {
				value, err := r.scalar(pair.Value)
				if err != nil {
					return nil, err
				}
				items = append(items, key(pair)+"="+value)
			}
			continue
		}
		item, err := r.scalar(element)
		if err != nil {
			return nil, err
		}
		if s.Path && !strings.Contains(item, "://") {
			// The file is shared between systems, so a path written on Windows must work elsewhere.
			item = strings.ReplaceAll(item, `\`, "/")
		}
		if s.Repeats() {
			items = append(items, strings.Split(item, "\n")...)
		} else {
			items = append(items, item)
		}
	}
	return items, nil
}
