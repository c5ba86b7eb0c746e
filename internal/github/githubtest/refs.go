package githubtest

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var badRef = regexp.MustCompile(`[\x00-\x20\x7f~^:?*\[\\]|\.\.|@\{|//|(^|/)\.|\.lock(/|$)|[./]$|^/|^$`)

func (s *Server) routeRefs() {
	const git = " /repos/{owner}/{repo}/git/"
	s.handle("GET"+git+"ref/{ref...}", "contents:read", func(c *call) answer {
		branch, isBranch := strings.CutPrefix(c.PathValue("ref"), "heads/")
		if !isBranch || c.repo.branches[branch] == "" {
			return notFound()
		}
		return ok(c.repo.showRef(branch))
	})
	s.handle("POST"+git+"refs", "contents:write", func(c *call) answer {
		var in struct{ Ref, SHA string }
		if !c.decode(&in) || s.git.commits[in.SHA] == nil {
			return unprocessable("Object does not exist")
		}
		branch, isBranch := strings.CutPrefix(in.Ref, "refs/heads/")
		if !isBranch || badRef.MatchString(branch) {
			return unprocessable(in.Ref + " is not a valid ref name.")
		}
		for other := range c.repo.branches {
			if other == branch {
				return unprocessable("Reference already exists")
			}
			if strings.HasPrefix(branch, other+"/") || strings.HasPrefix(other, branch+"/") {
				return unprocessable("Reference update failed")
			}
		}
		c.repo.move(branch, in.SHA)
		return created(c.repo.showRef(branch))
	})
	s.handle("PATCH"+git+"refs/{ref...}", "contents:write", func(c *call) answer {
		var in struct {
			SHA   string
			Force bool
		}
		branch := strings.TrimPrefix(c.PathValue("ref"), "heads/")
		switch {
		case !c.decode(&in) || s.git.commits[in.SHA] == nil:
			return unprocessable("Object does not exist")
		case c.repo.branches[branch] == "":
			return unprocessable("Reference does not exist")
		case !in.Force && !slices.Contains(s.git.history(in.SHA), c.repo.branches[branch]):
			return unprocessable("Update is not a fast forward")
		}
		c.repo.move(branch, in.SHA)
		return ok(c.repo.showRef(branch))
	})
}

func (r *Repository) showRef(branch string) object {
	sha := r.branches[branch]
	return object{
		"ref": "refs/heads/" + branch, "node_id": "REF_" + sha, "url": r.api() + "/git/refs/heads/" + branch,
		"object": object{"type": "commit", "sha": sha, "url": r.api() + "/git/commits/" + sha},
	}
}

// move sets a branch, or deletes it for "". A pull request that is left without commits closes.
func (r *Repository) move(branch, sha string) {
	if r.branches[branch] = sha; sha == "" {
		delete(r.branches, branch)
	}
	for _, upstream := range r.server.repos {
		for _, p := range upstream.pulls {
			if !p.Open || p.from != r || p.Branch != branch {
				continue
			}
			if p.updated = r.server.tick(); sha != "" {
				p.Head, p.baseSHA = sha, upstream.branches[p.Base]
			}
			if len(r.server.git.ahead(upstream.branches[p.Base], sha)) == 0 {
				p.close()
			}
		}
	}
}

// Push commits to a branch as a person, and returns the commit. A new branch starts from the default one.
func (r *Repository) Push(login, branch string, changes Files) string {
	defer r.lock()()
	parent, found := r.branches[branch]
	if !found {
		parent = r.branches[DefaultBranch]
	}
	r.move(branch, r.server.putCommit(login, "Edit files", r.server.git.edited(parent, changes), parent))
	return r.branches[branch]
}

// Amend force-pushes the head of a branch again, with its message and author but other content.
func (r *Repository) Amend(branch string, changes Files) string {
	defer r.lock()()
	old := r.server.git.commits[r.branches[branch]]
	r.move(branch, r.server.putCommit(old.author, old.message, r.server.git.edited(old.sha, changes), slices.Clone(old.parents)...))
	return r.branches[branch]
}

// SetBranch force-pushes a branch to a commit, or deletes it for "".
func (r *Repository) SetBranch(branch, sha string) {
	defer r.lock()()
	r.move(branch, sha)
}

// Head returns the commit of a branch, or "".
func (r *Repository) Head(branch string) string {
	defer r.lock()()
	return r.branches[branch]
}

// History returns a commit and its ancestors, newest first.
func (r *Repository) History(sha string) []string {
	defer r.lock()()
	return r.server.git.history(sha)
}

// Message returns that of a commit.
func (r *Repository) Message(sha string) string {
	defer r.lock()()
	return r.server.git.commits[sha].message
}

// Files returns the files of a commit, with modes spelt as for Push.
func (r *Repository) Files(sha string) Files {
	defer r.lock()()
	files := Files{}
	for path, e := range r.server.git.at(sha) {
		if files[path] = r.server.git.blobs[e.blob]; e.mode != modeFile {
			files[path] = modeMark + e.mode + files[path]
		}
	}
	return files
}

// Checkout returns a new folder with the files of a commit. As in a clone of depth 1, no other commit is
// to be had from its .git.
func (r *Repository) Checkout(sha string) string {
	t := r.server.t
	t.Helper()
	dir, files := t.TempDir(), r.Files(sha)
	files[".git/HEAD"], files[".git/shallow"] = sha+"\n", sha+"\n"
	for name, content := range files {
		name = filepath.Join(dir, name)
		err := os.MkdirAll(filepath.Dir(name), 0o750)
		if target, isLink := strings.CutPrefix(content, Symlink("")); isLink && err == nil {
			err = os.Symlink(target, name)
		} else if err == nil {
			err = os.WriteFile(name, []byte(strings.TrimPrefix(content, Executable(""))), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return dir
}
