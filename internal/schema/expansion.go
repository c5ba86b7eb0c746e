package schema

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// maxTypes limits a schema's size with its common types written out, which can be exponential in its length.
const maxTypes = 2_000_000

// An expansion walks the types as cedar-go's resolver is about to, but within limits.
type expansion struct {
	common map[string]ast.IsType
	open   []string // the common types being expanded
	size   int
}

// checkTypes refuses a schema that would exhaust the resolver, and unknown extension types, which it lets through.
func checkTypes(s *ast.Schema) error {
	namespaces := ast.Namespaces{"": {Entities: s.Entities, Actions: s.Actions, CommonTypes: s.CommonTypes}}
	maps.Copy(namespaces, s.Namespaces)
	x := expansion{common: map[string]ast.IsType{}}
	roots := map[types.Path][]ast.IsType{}
	for path, namespace := range namespaces {
		for name, common := range namespace.CommonTypes {
			x.common[qualify(string(path), string(name))] = common.Type
			roots[path] = append(roots[path], ast.TypeRef(name))
		}
		for _, entity := range namespace.Entities {
			roots[path] = append(roots[path], entity.Shape, entity.Tags)
		}
		for _, action := range namespace.Actions {
			if action.AppliesTo != nil {
				roots[path] = append(roots[path], action.AppliesTo.Context)
			}
		}
	}
	for path, declared := range roots {
		for _, t := range declared {
			if err := x.walk(t, string(path), 0); err != nil {
				return err
			}
		}
	}
	return nil
}

func qualify(namespace, name string) string {
	if namespace == "" {
		return name
	}
	return namespace + "::" + name
}

func (x *expansion) walk(t ast.IsType, namespace string, depth int) error {
	if x.size++; x.size > maxTypes {
		return fmt.Errorf("with its common types written out, the schema has more than %d types, which is the limit", maxTypes)
	}
	if depth > MaxDepth {
		return fmt.Errorf("with its common types written out, the schema nests more than %d levels deep, which is the limit", MaxDepth)
	}
	switch t := t.(type) {
	case ast.ExtensionType:
		if !slices.Contains(extensionTypes, resolved.ExtensionType(t)) {
			return fmt.Errorf("%q is not an extension type: there are datetime, decimal, duration and ipaddr", string(t))
		}
	case ast.SetType:
		return x.walk(t.Element, namespace, depth+1)
	case ast.RecordType:
		for _, attribute := range t {
			if err := x.walk(attribute.Type, namespace, depth+1); err != nil {
				return err
			}
		}
	case ast.TypeRef:
		return x.follow(string(t), namespace, depth)
	}
	return nil
}

func (x *expansion) follow(name, namespace string, depth int) error {
	if local := qualify(namespace, name); !strings.Contains(name, "::") && x.common[local] != nil {
		name = local
	}
	if x.common[name] == nil || slices.Contains(x.open, name) {
		return nil // an entity type, or a mistake that the resolver reports
	}
	x.open = append(x.open, name)
	defer func() { x.open = x.open[:len(x.open)-1] }()
	return x.walk(x.common[name], name[:max(0, strings.LastIndex(name, "::"))], depth+1)
}
