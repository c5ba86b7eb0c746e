package sygus

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/cedar-cinch/cinch/internal/textfile"
)

// files keeps one rule's solver input for inspection.
type files struct {
	prefix string // empty: keep nothing
	err    error
}

func newFiles(dir string, number int, rule string) *files {
	if dir == "" {
		return &files{}
	}
	return &files{prefix: filepath.Join(dir, fmt.Sprintf("%d-%.60s", number+1, strings.Trim(unprintable.ReplaceAllString(rule, "-"), "-")))}
}

func (f *files) keep(suffix string, s *solver) {
	if f.prefix != "" && f.err == nil {
		f.err = textfile.WriteAll([]textfile.Content{{Path: f.prefix + suffix, Data: s.transcript.Bytes()}})
	}
}
