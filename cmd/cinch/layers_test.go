package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const internal = "github.com/cedar-cinch/cinch/internal/"

// layers lists the packages below internal, top first. A package imports only from the rows below its own.
// A subpackage that is not listed is part of its parent.
var layers = [][]string{
	{"cli"},
	{"bot", "scaffold"},
	{"report"},
	{"workspace"},
	{"compare"},
	{"tighten", "lint"},
	{"replay", "grants"},
	{"accesslog"},
	{"policy", "store"},
	{"schema"},
	{"source", "config"},
	{"github", "unpack"},
	{"textfile", "progress", "gittree"},
	{"diag", "safetext", "english"},
}

// support serves tests, the benchmark and the example, and is no part of the binary.
var support = []string{"bench", "conformance", "example", "packaging", "testenv"}

func isSupport(pkg string) bool {
	top, _, _ := strings.Cut(pkg, "/")
	return slices.Contains(support, top) || strings.HasSuffix(pkg, "test")
}

// reserved says which packages alone may use a library: the network has two doors, and the command line one.
var reserved = map[string][]string{
	"net/http":         {"source", "github"},
	"github.com/aws/":  {"source"},
	"github.com/spf13": {"cli"},
}

func layerOf(pkg string) (top string, row int) {
	top, _, _ = strings.Cut(pkg, "/")
	return top, slices.IndexFunc(layers, func(row []string) bool { return slices.Contains(row, top) })
}

func TestPackagesImportOnlyDownward(t *testing.T) {
	root := os.DirFS("../../internal")
	checked := 0
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		pkg := path.Dir(name)
		if err != nil || path.Ext(name) != ".go" || strings.HasSuffix(name, "_test.go") || isSupport(pkg) || strings.Contains(name, "testdata") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../internal/"+name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		top, row := layerOf(pkg)
		if row < 0 {
			t.Errorf("%s: the package is in no layer", name)
		}
		for _, spec := range file.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			if err != nil {
				return err
			}
			for library, users := range reserved {
				if strings.HasPrefix(imported, library) && !slices.Contains(users, top) {
					t.Errorf("%s imports %s, which is for %v alone", name, imported, users)
				}
			}
			if other, ours := strings.CutPrefix(imported, internal); ours {
				checked++
				if otherTop, otherRow := layerOf(other); isSupport(other) || otherTop != top && otherRow <= row {
					t.Errorf("%s imports %s, which is not below it", name, other)
				}
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("checked %d imports: %v", checked, err)
	}
}
