package github

import (
	"context"
	"encoding/base64"
	"errors"
	"unicode/utf8"

	gh "github.com/google/go-github/v60/github"
)

// ErrMoved says that a branch was not where it was last seen, so it was left alone.
var ErrMoved = errors.New("the branch has moved")

// A Commit is a git commit.
type Commit struct {
	SHA, Tree, Message string
	Parents            []string
}

// A File is the new content of a path from the repository's root.
type File struct {
	Path string
	Data []byte
}

// Branch returns the commit at the head of a branch, or "" if there is no such branch.
func (r *Repo) Branch(ctx context.Context, name string) (string, error) {
	ref, _, err := r.c.rest.Git.GetRef(ctx, r.owner, r.name, "heads/"+name)
	if NotFound(err) {
		return "", nil
	}
	return ref.GetObject().GetSHA(), explain(err, "read the branch "+name, "contents: read")
}

// Commit reads a commit. Those of a fork's pull request can be read here too.
func (r *Repo) Commit(ctx context.Context, sha string) (Commit, error) {
	found, _, err := r.c.rest.Git.GetCommit(ctx, r.owner, r.name, sha)
	if err != nil {
		return Commit{}, explain(err, "read the commit "+sha, "contents: read")
	}
	commit := Commit{SHA: sha, Tree: found.GetTree().GetSHA(), Message: found.GetMessage()}
	for _, parent := range found.Parents {
		commit.Parents = append(commit.Parents, parent.GetSHA())
	}
	return commit, nil
}

// MergeBase returns the latest ancestor that two commits share.
func (r *Repo) MergeBase(ctx context.Context, base, head string) (string, error) {
	found, _, err := r.c.rest.Repositories.CompareCommits(ctx, r.owner, r.name, base, head, &gh.ListOptions{PerPage: 1})
	return found.GetMergeBaseCommit().GetSHA(), explain(err, "compare "+head+" with "+base, "contents: read")
}

// CreateTree stores a tree that is base with some files replaced or added. They keep their modes.
func (r *Repo) CreateTree(ctx context.Context, base *Tree, files []File) (string, error) {
	ctx = repeatable(ctx, true)
	entries := make([]*gh.TreeEntry, len(files))
	for i, f := range files {
		path, mode, err := base.Destination(f.Path)
		if err != nil {
			return "", err
		}
		entries[i] = &gh.TreeEntry{Path: &path, Mode: &mode, Type: new("blob")}
		if utf8.Valid(f.Data) {
			entries[i].Content = new(string(f.Data))
			continue
		}
		blob := &gh.Blob{Content: new(base64.StdEncoding.EncodeToString(f.Data)), Encoding: new("base64")}
		if blob, _, err = r.c.rest.Git.CreateBlob(ctx, r.owner, r.name, blob); err != nil {
			return "", explain(err, "store "+path, "contents: write")
		}
		entries[i].SHA = new(blob.GetSHA())
	}
	tree, _, err := r.c.rest.Git.CreateTree(ctx, r.owner, r.name, base.Commit.Tree, entries)
	return tree.GetSHA(), explain(err, "store the edited files", "contents: write")
}

// CreateCommit stores a commit. It names no author, so that GitHub signs it for an App.
func (r *Repo) CreateCommit(ctx context.Context, parent, tree, message string) (string, error) {
	commit := &gh.Commit{Message: &message, Tree: &gh.Tree{SHA: &tree}, Parents: []*gh.Commit{{SHA: &parent}}}
	commit, _, err := r.c.rest.Git.CreateCommit(repeatable(ctx, true), r.owner, r.name, commit, nil)
	return commit.GetSHA(), explain(err, "create a commit", "contents: write")
}

const updateRefs = `mutation($repository: ID!, $name: GitRefname!, $from: GitObjectID!, $to: GitObjectID!) {
  updateRefs(input: {repositoryId: $repository, refUpdates: [{name: $name, beforeOid: $from, afterOid: $to, force: true}]}) { clientMutationId }
}`

// MoveBranch sets a branch to a commit if it is still at from, or absent for an empty from; otherwise it
// returns ErrMoved. Only GraphQL can test and move in one step. Where that is refused, the test comes
// just before the move.
func (r *Repo) MoveBranch(ctx context.Context, name, from, to string) error {
	ref := &gh.Reference{Ref: new("refs/heads/" + name), Object: &gh.GitObject{SHA: &to}}
	atomic := true
	var err error
	for attempt := 1; ; attempt++ {
		switch head, lookErr := r.Branch(ctx, name); {
		case lookErr != nil || head == to:
			return lookErr
		case head != from:
			return ErrMoved
		case attempt > maxAttempts || (err != nil && !uncertain(err)):
			return explain(err, "push to the branch "+name, "contents: write")
		}
		switch {
		case from == "":
			_, _, err = r.c.rest.Git.CreateRef(ctx, r.owner, r.name, ref)
		case atomic:
			var done struct{ UpdateRefs *struct{} }
			err = r.c.query(ctx, updateRefs, map[string]string{"repository": r.nodeID, "name": ref.GetRef(), "from": from, "to": to}, &done)
			if refused(err) || (err == nil && done.UpdateRefs == nil) {
				atomic, err = false, nil
				attempt--
				continue
			}
		default:
			_, _, err = r.c.rest.Git.UpdateRef(repeatable(ctx, false), r.owner, r.name, ref, true)
		}
		if err == nil {
			return nil
		}
		if uncertain(err) {
			if err := r.c.sleep(ctx, backoff(attempt)); err != nil {
				return err
			}
		}
	}
}
