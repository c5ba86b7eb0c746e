package githubtest

import (
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/aymanbagabas/go-udiff"
)

const maxListedFiles = 3000

// A changedFile is one file of a pull request. Only a rename without an edit is seen as one.
type changedFile struct {
	path, previous, status, blob, patch string
	additions, deletions                int
}

// files returns the diff of the pull request, were its head this commit.
func (p *pull) files(head string) []changedFile {
	s := p.repo.server
	before, after := s.git.at(s.git.mergeBase(p.baseSHA, head)), s.git.at(head)
	paths := changedPaths(before, after)
	var files []changedFile
	for _, path := range paths {
		was, is := before[path].blob, after[path].blob
		f := changedFile{path: path, status: "modified", blob: is}
		twin := slices.IndexFunc(paths, func(other string) bool { return before[other].blob == is && after[other].blob == was })
		switch {
		case is == "" && twin >= 0:
			continue
		case was == "" && twin >= 0:
			f.status, f.previous, was = "renamed", paths[twin], is
		case was == "":
			f.status = "added"
		case is == "":
			f.status, f.blob = "removed", was
		}
		old, edited := s.git.blobs[was], s.git.blobs[is]
		hunks, known := s.git.patches[[2]string{was, is}]
		if !known {
			_, hunks, _ = strings.Cut(udiff.Unified("a", "b", old, edited), "+++ b\n")
			s.git.patches[[2]string{was, is}] = hunks
		}
		f.additions, f.deletions = strings.Count(hunks, "\n+"), strings.Count(hunks, "\n-")
		if !slices.Contains(s.limits.NoPatch, path) && !strings.Contains(old+edited, "\x00") {
			f.patch = strings.TrimSuffix(hunks, "\n")
		}
		files = append(files, f)
	}
	return files
}

func listFiles(c *call, p *pull) answer {
	files := p.files(p.Head)
	return list(c, files[:min(len(files), maxListedFiles)], func(f changedFile) object {
		at := p.Head + "/" + url.PathEscape(f.path)
		o := object{
			"sha": f.blob, "filename": f.path, "status": f.status, "additions": f.additions, "deletions": f.deletions, "changes": f.additions + f.deletions,
			"blob_url": p.repo.web() + "/blob/" + at, "raw_url": p.repo.web() + "/raw/" + at, "contents_url": p.repo.api() + "/contents/" + url.PathEscape(f.path),
		}
		if f.patch != "" {
			o["patch"] = f.patch
		}
		if f.previous != "" {
			o["previous_filename"] = f.previous
		}
		return o
	})
}

var hunkStart = regexp.MustCompile(`^@@ -\S+ \+(\d+)`)

// hunkOf returns the header of the hunk that shows a line of the head, or "".
func (f changedFile) hunkOf(line int) string {
	header, at := "", 0
	for text := range strings.SplitSeq(f.patch, "\n") {
		if strings.HasPrefix(text, "@@") {
			header = text
			at, _ = strconv.Atoi(hunkStart.FindStringSubmatch(text)[1])
		} else if strings.HasPrefix(text, "+") || strings.HasPrefix(text, " ") {
			if at == line {
				return header
			}
			at++
		}
	}
	return ""
}

// currentLine follows a comment's last line to the head by its text. It is 0 when that is gone or no longer in the diff.
func (p *pull) currentLine(c Comment) int {
	if c.Commit == p.Head {
		return c.Line
	}
	git := p.repo.server.git
	lines := func(sha string) []string { return strings.Split(git.blobs[git.at(sha)[c.Path].blob], "\n") }
	text, files := lines(c.Commit)[c.Line-1], p.files(p.Head)
	file := slices.IndexFunc(files, func(f changedFile) bool { return f.path == c.Path })
	nearest := 0
	distance := func(line int) int { return max(line-c.Line, c.Line-line) }
	for i, line := range lines(p.Head) {
		if line == text && file >= 0 && files[file].hunkOf(i+1) != "" && (nearest == 0 || distance(i+1) < distance(nearest)) {
			nearest = i + 1
		}
	}
	return nearest
}
