package bot

import (
	"testing"
	"testing/fstest"
)

func TestLinesOfTheMergeCommitAreFoundInTheHead(t *testing.T) {
	lines := newLineMap(
		fstest.MapFS{"p": {Data: []byte("theirs\ntheirs too\na\nb\nc\nd\n")}, "new": {Data: []byte("a\n")}},
		fstest.MapFS{"p": {Data: []byte("a\nb\ndropped on the base\nc\nd\n")}})
	for _, test := range []struct {
		path                  string
		first, last, from, to int
	}{
		{"p", 3, 4, 1, 2}, {"p", 5, 6, 4, 5}, {"p", 6, 6, 5, 5},
		{"p", 2, 3, 0, 0}, {"p", 4, 5, 0, 0}, {"p", 0, 0, 0, 0}, {"p", 40, 40, 0, 0}, {"new", 1, 1, 0, 0},
	} {
		from, to, ok := lines.span(test.path, test.first, test.last)
		if ok != (test.from > 0) || ok && (from != test.from || to != test.to) {
			t.Errorf("%+v: got %d to %d, %t", test, from, to, ok)
		}
	}
}
