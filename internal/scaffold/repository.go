package scaffold

import (
	"os"
	"path"
	"path/filepath"
	"strings"
)

// A repository is the folder that gets the workflows.
type repository struct {
	root string
	git  bool
}

// findRepository returns the Git repository that holds dir, or dir itself if there is none.
func findRepository(dir string) (repository, error) {
	dir = path.Clean(filepath.ToSlash(dir))
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return repository{}, err
	}
	for root := dir; ; root, absolute = path.Join(root, ".."), filepath.Dir(absolute) {
		if _, err := os.Lstat(filepath.Join(absolute, ".git")); err == nil {
			return repository{root: root, git: true}, nil
		}
		if absolute == filepath.Dir(absolute) {
			return repository{root: dir}, nil
		}
	}
}

// defaultBranch goes by the remote, and else by a current branch whose name is a usual one for the default.
func (r repository) defaultBranch() string {
	target := func(ref, prefix string) string {
		text, _ := os.ReadFile(filepath.Join(r.root, ".git", ref))
		if branch, ok := strings.CutPrefix(strings.TrimSpace(string(text)), "ref: "+prefix); ok {
			return branch
		}
		return ""
	}
	if branch := target("refs/remotes/origin/HEAD", "refs/remotes/origin/"); branch != "" {
		return branch
	}
	if branch := target("HEAD", "refs/heads/"); branch == "master" || branch == "trunk" || branch == "develop" {
		return branch
	}
	return "main"
}
