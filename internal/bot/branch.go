package bot

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
)

// A stamp is the trailer of cinch's commit:
//
//	Cinch-Commit: v1 SEAL MEANING CONTENT
type stamp struct {
	// seal ties it to one parent and tree. An amended or rebased commit keeps its message, but not those.
	seal string
	// meaning stands for the changes and rejections, and content for their exact text, counts included.
	meaning, content string
}

var stampLine = regexp.MustCompile(`(?m)^Cinch-Commit: v1 (\w+) (\w+) (\w+)\s*\z`)

func (s stamp) String() string {
	return "Cinch-Commit: v1 " + s.seal + " " + s.meaning + " " + s.content
}

func digest(parts ...string) string {
	const length = 8
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:length])
}

// A tip is the head of cinch's branch. The zero value is that of a branch that does not exist.
type tip struct {
	sha string
	// foreign says that moving the branch would lose somebody's work.
	foreign bool
	// parent and stamp are set where the commit is cinch's own.
	parent string
	stamp  stamp
}

// inspect finds out whose the head of the branch is.
func (r *run) inspect(ctx context.Context, h *history, base string) (tip, error) {
	t := tip{sha: h.head}
	if h.head == "" {
		return t, nil
	}
	commit, err := r.repo.Commit(ctx, h.head)
	if err != nil {
		return t, err
	}
	found := stampLine.FindStringSubmatch(commit.Message)
	if found != nil && len(commit.Parents) == 1 && found[1] == digest(commit.Parents[0], commit.Tree) {
		t.parent, t.stamp = commit.Parents[0], stamp{seal: found[1], meaning: found[2], content: found[3]}
		return t, nil
	}
	// Work that has reached the base branch, as it was or squashed, cannot be lost.
	if h.open == nil && slices.ContainsFunc(h.pulls, func(p *pull) bool { return p.Merged && p.Head.SHA == h.head }) {
		return t, nil
	}
	shared, err := r.repo.MergeBase(ctx, base, h.head)
	if github.NotFound(err) {
		err = nil
	}
	t.foreign = shared != h.head
	return t, err
}

// A revision is what the branch should hold: one commit on the base.
type revision struct {
	base    *github.Tree
	files   []github.File
	message string
	meaning string
}

// push brings the branch to a revision and returns its head. A commit that differs only in its counts stays,
// unless exact is set. The branch moves once, to the finished commit, and only from where it was seen.
func (r *run) push(ctx context.Context, branch string, from tip, to revision, exact bool) (string, error) {
	var content []string
	for _, f := range to.files {
		content = append(content, f.Path, string(f.Data))
	}
	parent, s := to.base.Commit.SHA, stamp{meaning: to.meaning, content: digest(content...)}
	if from.parent == parent && from.stamp.meaning == s.meaning && (!exact || from.stamp.content == s.content) {
		return from.sha, nil
	}
	tree, err := r.repo.CreateTree(ctx, to.base, to.files)
	if err != nil {
		return "", err
	}
	s.seal = digest(parent, tree)
	commit, err := r.repo.CreateCommit(ctx, parent, tree, strings.TrimSpace(to.message)+"\n\n"+s.String())
	if err != nil {
		return "", err
	}
	err = r.repo.MoveBranch(ctx, branch, from.sha, commit)
	if e, ok := errors.AsType[*diag.Error](err); ok && github.Invalid(err) {
		e.Remedy = "set the input branch to a name that is free and that no rule protects; a branch a/b cannot exist beside a branch a"
	}
	return commit, err
}
