package githubtest

import (
	"encoding/base64"
	"io/fs"
	"maps"
	"net/http"
	"slices"
	"strings"
)

func (s *Server) routeGit() {
	const git = " /repos/{owner}/{repo}/git/"
	s.handle("GET"+git+"blobs/{file_sha}", "contents:read", s.getBlob)
	s.handle("POST"+git+"blobs", "contents:write", s.createBlob)
	s.handle("GET"+git+"trees/{tree_sha}", "contents:read", func(c *call) answer {
		if s.git.trees[c.PathValue("tree_sha")] == nil {
			return notFound()
		}
		return ok(c.repo.showTree(c.PathValue("tree_sha"), c.URL.Query().Has("recursive")))
	})
	s.handle("POST"+git+"trees", "contents:write", s.createTree)
	s.handle("GET"+git+"commits/{commit_sha}", "contents:read", func(c *call) answer {
		if s.git.commits[c.PathValue("commit_sha")] == nil {
			return notFound()
		}
		return ok(c.repo.showCommit(c.PathValue("commit_sha")))
	})
	s.handle("POST"+git+"commits", "contents:write", s.createCommit)
	s.handle("GET /repos/{owner}/{repo}/compare/{basehead}", "contents:read", s.compare)
}

func unprocessable(message string) answer { return refuse(http.StatusUnprocessableEntity, message) }

func (s *Server) getBlob(c *call) answer {
	sha := c.PathValue("file_sha")
	content, found := s.git.blobs[sha]
	if !found {
		return notFound()
	}
	const width = 60
	var lines strings.Builder
	for line := range slices.Chunk([]byte(base64.StdEncoding.EncodeToString([]byte(content))), width) {
		lines.WriteString(string(line) + "\n")
	}
	return ok(object{
		"sha": sha, "node_id": "B_" + sha, "size": len(content), "url": c.repo.api() + "/git/blobs/" + sha,
		"content": lines.String(), "encoding": "base64",
	})
}

func (s *Server) createBlob(c *call) answer {
	var in struct{ Content, Encoding string }
	if !c.decode(&in) {
		return unprocessable("Invalid request")
	}
	if in.Encoding == "base64" {
		data, err := base64.StdEncoding.DecodeString(in.Content)
		if err != nil {
			return unprocessable("Invalid request")
		}
		in.Content = string(data)
	}
	sha := s.git.putBlob(in.Content)
	return created(object{"sha": sha, "url": c.repo.api() + "/git/blobs/" + sha})
}

// createTree, like GitHub's, starts from nothing without a base_tree and deletes an entry that has no content.
func (s *Server) createTree(c *call) answer {
	var in struct {
		BaseTree string `json:"base_tree"`
		Tree     []struct {
			Path, Mode, Type string
			SHA, Content     *string
		}
	}
	if !c.decode(&in) || len(in.Tree) == 0 || (in.BaseTree != "" && s.git.trees[in.BaseTree] == nil) {
		return unprocessable("Invalid tree info")
	}
	files := snapshot{}
	maps.Copy(files, s.git.trees[in.BaseTree])
	for _, e := range in.Tree {
		switch {
		case !fs.ValidPath(e.Path) || !slices.Contains([]string{modeFile, modeExecutable, modeSymlink}, e.Mode):
			return unprocessable("Must supply a valid tree.path and tree.mode")
		case e.Content != nil && e.SHA != nil:
			return unprocessable("Must supply either tree.sha or tree.content")
		case e.Content != nil:
			files[e.Path] = entry{e.Mode, s.git.putBlob(*e.Content)}
		case e.SHA == nil:
			delete(files, e.Path)
		default:
			if _, found := s.git.blobs[*e.SHA]; !found {
				return unprocessable("tree.sha is not a valid blob")
			}
			files[e.Path] = entry{e.Mode, *e.SHA}
		}
	}
	return created(c.repo.showTree(s.git.putTree(files), false))
}

func (s *Server) createCommit(c *call) answer {
	var in struct {
		Message, Tree string
		Parents       []string
	}
	if !c.decode(&in) || in.Message == "" || s.git.trees[in.Tree] == nil {
		return unprocessable("Tree SHA does not exist")
	}
	if slices.ContainsFunc(in.Parents, func(p string) bool { return s.git.commits[p] == nil }) {
		return unprocessable("Parent SHA does not exist or is not a commit object")
	}
	// GitHub gives a message back without its final line feed.
	return created(c.repo.showCommit(s.putCommit(c.token.Login, strings.TrimRight(in.Message, "\n"), in.Tree, in.Parents...)))
}

func (s *Server) compare(c *call) answer {
	base, head, _ := strings.Cut(c.PathValue("basehead"), "...")
	shared := s.git.mergeBase(base, head)
	if shared == "" {
		return refuse(http.StatusNotFound, "No common ancestor")
	}
	status := map[[2]bool]string{{true, true}: "identical", {true, false}: "ahead", {false, true}: "behind", {false, false}: "diverged"}
	ahead, web := s.git.ahead(base, head), c.repo.web()+"/compare/"+base+"..."+head
	show := func(sha string) object {
		git := c.repo.showCommit(sha)
		git["comment_count"] = 0
		return object{
			"sha": sha, "node_id": git["node_id"], "url": git["url"], "html_url": git["html_url"], "commit": git, "parents": git["parents"],
			"comments_url": c.repo.api() + "/commits/" + sha + "/comments", "author": nil, "committer": nil,
		}
	}
	return ok(object{
		"url": c.repo.api() + "/compare/" + base + "..." + head, "html_url": web, "permalink_url": web, "diff_url": web + ".diff", "patch_url": web + ".patch",
		"base_commit": show(base), "merge_base_commit": show(shared), "status": status[[2]bool{shared == base, shared == head}],
		"ahead_by": len(ahead), "behind_by": len(s.git.ahead(head, base)), "total_commits": len(ahead), "commits": list(c, ahead, show).body,
	})
}

func (r *Repository) showTree(sha string, recursive bool) object {
	entries := r.treeEntries(r.server.git.trees[sha], "", recursive)
	truncated := recursive && r.server.limits.TruncateTrees
	if truncated {
		entries = entries[:len(entries)/2]
	}
	return object{"sha": sha, "url": r.api() + "/git/trees/" + sha, "tree": entries, "truncated": truncated}
}

func (r *Repository) treeEntries(files snapshot, prefix string, recursive bool) []object {
	git, entries, folders := r.server.git, []object{}, map[string]snapshot{}
	for _, path := range slices.Sorted(maps.Keys(files)) {
		e := files[path]
		folder, rest, nested := strings.Cut(path, "/")
		if !nested {
			entries = append(entries, object{
				"path": prefix + path, "mode": e.mode, "type": "blob", "sha": e.blob, "size": len(git.blobs[e.blob]), "url": r.api() + "/git/blobs/" + e.blob,
			})
			continue
		}
		if folders[folder] == nil {
			folders[folder] = snapshot{}
		}
		folders[folder][rest] = e
	}
	for _, folder := range slices.Sorted(maps.Keys(folders)) {
		sha := git.putTree(folders[folder])
		entries = append(entries, object{"path": prefix + folder, "mode": "040000", "type": "tree", "sha": sha, "url": r.api() + "/git/trees/" + sha})
		if recursive {
			entries = append(entries, r.treeEntries(folders[folder], prefix+folder+"/", true)...)
		}
	}
	return entries
}

func (r *Repository) showCommit(sha string) object {
	c := r.server.git.commits[sha]
	link := func(sha string) object {
		return object{"sha": sha, "url": r.api() + "/git/commits/" + sha, "html_url": r.web() + "/commit/" + sha}
	}
	parents := []object{}
	for _, parent := range c.parents {
		parents = append(parents, link(parent))
	}
	who := object{"name": c.author, "email": strings.TrimSuffix(c.author, "[bot]") + "@example.com", "date": c.date}
	shown := link(sha)
	maps.Copy(shown, object{
		"node_id": "C_" + sha, "author": who, "committer": who, "message": c.message, "parents": parents,
		"tree":         object{"sha": c.tree, "url": r.api() + "/git/trees/" + c.tree},
		"verification": object{"verified": false, "reason": "unsigned", "signature": nil, "payload": nil, "verified_at": nil},
	})
	return shown
}
