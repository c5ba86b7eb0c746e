package schema

import (
	"errors"
	"fmt"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/eval"
)

// constructors is keyed by the name of the type.
var constructors = map[string]func(string) (types.Value, error){
	"ipaddr":   func(s string) (types.Value, error) { return types.ParseIPAddr(s) },
	"decimal":  func(s string) (types.Value, error) { return types.ParseDecimal(s) },
	"datetime": func(s string) (types.Value, error) { return types.ParseDatetime(s) },
	"duration": func(s string) (types.Value, error) { return types.ParseDuration(s) },
}

func construct(typeName, text string) (types.Value, error) {
	if parse, ok := constructors[typeName]; ok {
		if value, err := parse(text); err == nil {
			return value, nil
		}
	}
	return nil, fmt.Errorf("the value is not a valid %s", typeName)
}

// constructed returns the type that a function makes from a string, or "".
func constructed(function string) string {
	switch function {
	case "ip":
		return "ipaddr"
	case "decimal", "datetime", "duration":
		return function
	}
	return ""
}

// extensionCall evaluates {"fn", "arg"} or {"fn", "args"}. Rust Cedar writes a datetime as a call of offset.
func extensionCall(call types.Record) (types.Value, error) {
	fn, _ := call.Get("fn")
	name, named := fn.(types.String)
	var args []types.Value
	if arg, ok := call.Get("arg"); ok {
		args = append(args, arg)
	} else if list, ok := call.Get("args"); ok {
		set, _ := list.(types.Set)
		args = set.Slice()
	}
	if !named || len(args) == 0 {
		return nil, errors.New(`an extension value needs "fn" and "arg"`)
	}
	if text, ok := args[0].(types.String); ok && len(args) == 1 && constructed(string(name)) != "" {
		return construct(constructed(string(name)), string(text))
	}
	// The arguments were read as a set, which has no order; the datetime comes first.
	if _, ok := args[0].(types.Datetime); !ok && len(args) == 2 {
		args[0], args[1] = args[1], args[0]
	}
	if name == "offset" || name == "toDate" || name == "toTime" {
		node := ast.NodeTypeExtensionCall{Name: types.Path(name)}
		for _, arg := range args {
			node.Args = append(node.Args, ast.NodeValue{Value: arg})
		}
		if value, err := eval.Eval(node, eval.Env{}); err == nil {
			return value, nil
		}
	}
	return nil, fmt.Errorf("%.80q does not make an extension value from these arguments", string(name))
}
