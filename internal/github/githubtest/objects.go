package githubtest

import (
	"crypto/sha1"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Files maps paths to contents. In a push, Deleted removes a file, and Symlink and Executable set a mode.
type Files map[string]string

// Deleted stands for the content of a file that is to go.
const Deleted = "\x00deleted"

const (
	modeFile, modeExecutable, modeSymlink = "100644", "100755", "120000"
	modeMark                              = "\x00mode "
)

// Symlink stands for the content of a link.
func Symlink(target string) string { return modeMark + modeSymlink + target }

// Executable stands for the content of a file with the mode 755.
func Executable(content string) string { return modeMark + modeExecutable + content }

// objects is one git object store, shared by all repositories as it is by forks.
type objects struct {
	blobs   map[string]string
	trees   map[string]snapshot
	commits map[string]*commit
	// patches remembers the hunks between two blobs.
	patches map[[2]string]string
}

// A snapshot maps the full paths of a tree's files to their blobs.
type snapshot map[string]entry

type entry struct{ mode, blob string }

type commit struct {
	sha, tree, message, author string
	parents                    []string
	date                       time.Time
}

func objectID(kind, content string) string {
	return fmt.Sprintf("%x", sha1.Sum(fmt.Appendf(nil, "%s %d\x00%s", kind, len(content), content)))
}

func (o objects) putBlob(content string) string {
	sha := objectID("blob", content)
	o.blobs[sha] = content
	return sha
}

func (o objects) putTree(files snapshot) string {
	sha := objectID("tree", fmt.Sprint(files)) // fmt sorts a map
	o.trees[sha] = files
	return sha
}

func (s *Server) putCommit(author, message, tree string, parents ...string) string {
	c := &commit{tree: tree, message: message, author: author, date: s.tick()}
	c.parents = slices.DeleteFunc(parents, func(p string) bool { return p == "" })
	c.sha = objectID("commit", fmt.Sprint(*c))
	s.git.commits[c.sha] = c
	return c.sha
}

// at returns a copy of the files of a commit; there are none at "".
func (o objects) at(sha string) snapshot {
	if sha == "" {
		return snapshot{}
	}
	return maps.Clone(o.trees[o.commits[sha].tree])
}

// edited stores the tree of a commit with some files changed.
func (o objects) edited(sha string, changes Files) string {
	files := o.at(sha)
	for path, content := range changes {
		mode := modeFile
		if rest, ok := strings.CutPrefix(content, modeMark); ok {
			mode, content = rest[:len(modeFile)], rest[len(modeFile):]
		}
		if files[path] = (entry{mode, o.putBlob(content)}); content == Deleted {
			delete(files, path)
		}
	}
	return o.putTree(files)
}

// history returns a commit and its ancestors, newest first.
func (o objects) history(sha string) []string {
	seen := map[string]bool{}
	for queue := []string{sha}; len(queue) > 0; queue = queue[1:] {
		if c := o.commits[queue[0]]; c != nil && !seen[c.sha] {
			seen[c.sha] = true
			queue = append(queue, c.parents...)
		}
	}
	return slices.SortedFunc(maps.Keys(seen), func(a, b string) int { return o.commits[b].date.Compare(o.commits[a].date) })
}

// ahead returns the commits that head has and base lacks, newest first.
func (o objects) ahead(base, head string) []string {
	shared := o.history(base)
	return slices.DeleteFunc(o.history(head), func(sha string) bool { return slices.Contains(shared, sha) })
}

func (o objects) mergeBase(a, b string) string {
	theirs := o.history(b)
	for _, sha := range o.history(a) {
		if slices.Contains(theirs, sha) {
			return sha
		}
	}
	return ""
}

// merge applies to onto what changed between from and to, file by file. It fails on a conflict.
func (o objects) merge(onto, from, to string) (tree string, ok bool) {
	files, before, after := o.at(onto), o.at(from), o.at(to)
	for _, path := range changedPaths(before, after) {
		if files[path] != before[path] && files[path] != after[path] {
			return "", false
		}
		if files[path] = after[path]; after[path] == (entry{}) {
			delete(files, path)
		}
	}
	return o.putTree(files), true
}

func changedPaths(before, after snapshot) []string {
	all := maps.Clone(before)
	maps.Copy(all, after)
	maps.DeleteFunc(all, func(path string, _ entry) bool { return before[path] == after[path] })
	return slices.Sorted(maps.Keys(all))
}
