package bot

import (
	"io/fs"
	"slices"
	"strings"

	"github.com/aymanbagabas/go-udiff/lcs"

	"github.com/cedar-cinch/cinch/internal/workspace"
)

// A lineMap finds the lines of the merge commit in the head, where comments and annotations go.
type lineMap struct {
	merge, head fs.FS
	// files holds the head's number for each line of a file, counted from 1, and 0 for one that the head lacks.
	files map[string][]int
}

func newLineMap(merge, head fs.FS) *lineMap {
	return &lineMap{merge: merge, head: head, files: map[string][]int{}}
}

// span returns where the head has some lines, if it has them all and together.
func (m *lineMap) span(path string, first, last int) (headFirst, headLast int, ok bool) {
	numbers, known := m.files[path]
	if !known {
		numbers = m.numbers(path)
		m.files[path] = numbers
	}
	if first < 1 || last < first || last >= len(numbers) || slices.Contains(numbers[first:last+1], 0) {
		return 0, 0, false
	}
	return numbers[first], numbers[last], numbers[last]-numbers[first] == last-first
}

func (m *lineMap) numbers(path string) []int {
	merged, mergeErr := fs.ReadFile(m.merge, path)
	own, headErr := fs.ReadFile(m.head, path)
	if mergeErr != nil || headErr != nil {
		return nil
	}
	from, to := strings.Split(string(merged), "\n"), strings.Split(string(own), "\n")
	numbers, line, shift := make([]int, len(from)+1), 0, 0
	for _, edit := range append(lcs.DiffLines(from, to), lcs.Diff{Start: len(from)}) {
		for ; line < edit.Start; line++ {
			numbers[line+1] = line + shift + 1
		}
		line, shift = edit.End, edit.ReplEnd-edit.End
	}
	return numbers
}

// onHead returns the outcome with its findings on the head's lines. One that has none keeps only its file.
func (m *lineMap) onHead(outcome *workspace.Checking) *workspace.Checking {
	moved, result := *outcome, *outcome.Result
	moved.Result, result.Findings = &result, slices.Clone(result.Findings)
	for i := range result.Findings {
		f := &result.Findings[i]
		var ok bool
		if f.Line, f.EndLine, ok = m.span(f.File, f.Line, max(f.Line, f.EndLine)); !ok {
			f.Line, f.Column, f.EndLine, f.EndColumn = 0, 0, 0, 0
		}
	}
	return &moved
}
