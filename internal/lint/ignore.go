package lint

import (
	"regexp"
	"sort"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// An ignore is a "// cinch:ignore CHECK[,CHECK] reason" comment.
type ignore struct {
	file    *policy.File
	comment diag.Span
	checks  []string
	// covers is where a finding must start to be silenced.
	covers diag.Span
	used   map[string]bool
}

type ignores struct {
	all    []*ignore
	byLine map[diag.Position][]*ignore
	// settled holds the checks that have run with all the input that they can use.
	settled map[string]bool
}

var ignoreComment = regexp.MustCompile(`^//\s*cinch:\s*ignore(?:\s+([^\s,:]+(?:\s*,\s*[^\s,:]+)*)|\s*$)`)

func findIgnores(files []*policy.File) *ignores {
	found := &ignores{byLine: map[diag.Position][]*ignore{}, settled: map[string]bool{}}
	for _, file := range files {
		for _, comment := range file.Comments {
			match := ignoreComment.FindSubmatch(file.Text[comment.Start:comment.End])
			if match == nil {
				continue
			}
			ig := &ignore{
				file: file, comment: comment, covers: coverage(file, comment), used: map[string]bool{},
				checks: strings.Fields(strings.ReplaceAll(string(match[1]), ",", " ")),
			}
			found.all = append(found.all, ig)
			for line := file.Position(ig.covers.Start).Line; line <= file.Position(ig.covers.End).Line; line++ {
				at := diag.Position{File: file.Path, Line: line}
				found.byLine[at] = append(found.byLine[at], ig)
			}
		}
	}
	return found
}

// coverage returns what a comment is about: the rule, the clause or the line that it stands above or ends.
func coverage(file *policy.File, comment diag.Span) diag.Span {
	number := file.Position(comment.Start).Line
	_, alone := file.Indentation(comment.Start)
	if alone {
		for number++; isCommentOrBlank(file, file.Line(number)); {
			number++
		}
	}
	line := file.Line(number)
	covers := diag.Span{Start: min(comment.Start, line.Start), End: line.End}
	extend := func(span diag.Span) {
		covers = diag.Span{Start: min(covers.Start, span.Start), End: max(covers.End, span.End)}
	}
	first := sort.Search(len(file.Rules), func(i int) bool { return file.Rules[i].Span.End > line.Start })
	for _, rule := range file.Rules[first:] {
		if rule.Span.Start >= line.End {
			break
		}
		// After the semicolon it means the whole rule, since a clause that is added moves it to another line.
		if line.Start <= rule.Head.Start || !alone && rule.Span.End <= comment.Start {
			extend(rule.Span)
		}
		for _, clause := range rule.Clauses {
			if line.Start <= clause.Span.Start && clause.Span.Start < line.End {
				extend(clause.Span)
			}
		}
	}
	return covers
}

func isCommentOrBlank(file *policy.File, line diag.Span) bool {
	text := strings.TrimSpace(file.Slice(line))
	return line.Start < line.End && (text == "" || strings.HasPrefix(text, "//"))
}

// silence reports whether a comment silences a finding, and notes that it has.
func (all *ignores) silence(f *finding) bool {
	silenced := false
	for _, ig := range all.byLine[diag.Position{File: f.File, Line: f.Line}] {
		for _, name := range ig.checks {
			// A file that Cedar cannot load must never pass.
			if name == f.Check && name != syntaxErrorName && ig.covers.Start <= f.offset && f.offset < ig.covers.End {
				ig.used[name], silenced = true, true
			}
		}
	}
	return silenced
}
