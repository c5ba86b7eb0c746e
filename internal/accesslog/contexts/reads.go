package contexts

import (
	"slices"

	"github.com/cedar-policy/cedar-go/x/exp/ast"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// A Read is a part of the context that a policy depends on.
type Read struct {
	Path []string
	// Whole says that the value matters with all that it holds, and not only whether it is there.
	Whole bool
}

// Reads returns what rules read of the context.
func Reads(rules []*policy.Rule) []Read {
	var reads []Read
	var visit func(n ast.IsNode)
	visit = func(n ast.IsNode) {
		if path, ok := pathOf(n); ok {
			reads = append(reads, Read{Path: path, Whole: true})
			return
		}
		if has, isHas := n.(ast.NodeTypeHas); isHas {
			if path, ok := pathOf(has.Arg); ok {
				reads = append(reads, Read{Path: append(path, string(has.Value))})
				return
			}
		}
		for _, operand := range policy.Operands(n) {
			visit(operand)
		}
	}
	for _, rule := range rules {
		for _, condition := range rule.AST.Conditions {
			visit(condition.Body)
		}
	}
	return reads
}

// pathOf returns the attributes of a chain that starts at the context.
func pathOf(n ast.IsNode) (path []string, ok bool) {
	for {
		switch step := n.(type) {
		case ast.NodeTypeAccess:
			path, n = append(path, string(step.Value)), step.Arg
		case ast.NodeTypeVariable:
			slices.Reverse(path)
			return path, step.Name == "context"
		default:
			return nil, false
		}
	}
}
