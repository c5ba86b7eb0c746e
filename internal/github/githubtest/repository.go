package githubtest

import (
	"fmt"
	"maps"
	"strings"
)

// DefaultBranch is that of every repository.
const DefaultBranch = "main"

// A Repository is private until told otherwise.
type Repository struct {
	ID int64
	// FullName is OWNER/NAME.
	FullName string

	server *Server
	public bool
	// access maps logins, in lower case, to admin, write or read.
	access   map[string]string
	branches map[string]string
	pulls    []*pull
}

// AddRepository makes an empty repository.
func (s *Server) AddRepository(fullName string) *Repository {
	s.mu.Lock()
	defer s.mu.Unlock()
	r := &Repository{ID: s.nextID(), FullName: fullName, server: s, access: map[string]string{}, branches: map[string]string{}}
	s.repos = append(s.repos, r)
	return r
}

// MakePublic lets every token read the repository.
func (r *Repository) MakePublic() {
	defer r.lock()()
	r.public = true
}

// Fork makes a copy, with the same branches, under another owner.
func (r *Repository) Fork(owner string) *Repository {
	fork := r.server.AddRepository(owner + strings.TrimPrefix(r.FullName, r.owner()))
	defer r.lock()()
	fork.public, fork.branches = r.public, maps.Clone(r.branches)
	return fork
}

// Grant gives a person "admin", "write" or "read".
func (r *Repository) Grant(login, level string) {
	defer r.lock()()
	r.access[strings.ToLower(login)] = level
}

func (r *Repository) lock() (unlock func()) {
	r.server.mu.Lock()
	return r.server.mu.Unlock
}

func (s *Server) repository(fullName string) *Repository {
	for _, r := range s.repos {
		if strings.EqualFold(r.FullName, fullName) {
			return r
		}
	}
	return nil
}

func (s *Server) routeRepositories() {
	s.handle("GET /repos/{owner}/{repo}", "metadata:read", func(c *call) answer { return ok(c.repo.show()) })
}

func (r *Repository) owner() string {
	owner, _, _ := strings.Cut(r.FullName, "/")
	return owner
}

func (r *Repository) api() string { return r.server.URL + "/repos/" + r.FullName }
func (r *Repository) web() string { return r.server.WebURL + "/" + r.FullName }

var repositoryLinks = strings.Fields(`archive assignees blobs branches collaborators comments commits compare contents
	contributors deployments downloads events forks git_commits git_refs git_tags hooks issue_comment issue_events issues keys
	labels languages merges milestones notifications pulls releases stargazers statuses subscribers subscription tags teams trees`)

// show is the API's full-repository, which also passes for its repository and minimal-repository.
func (r *Repository) show() object {
	const createdAt = "2025-01-06T09:00:00Z"
	visibility := "private"
	if r.public {
		visibility = "public"
	}
	if r.server.brief {
		return object{"id": r.ID, "node_id": fmt.Sprint("R_", r.ID), "full_name": r.FullName, "private": !r.public, "default_branch": DefaultBranch}
	}
	o := object{
		"id": r.ID, "node_id": fmt.Sprint("R_", r.ID), "name": strings.TrimPrefix(r.FullName, r.owner()+"/"), "full_name": r.FullName,
		"owner": r.server.user(r.owner()), "private": !r.public, "visibility": visibility, "fork": false,
		"url": r.api(), "html_url": r.web(), "clone_url": r.web() + ".git", "git_url": r.web() + ".git",
		"ssh_url": r.web() + ".git", "svn_url": r.web(), "mirror_url": nil,
		"description": nil, "homepage": nil, "language": nil, "license": nil, "default_branch": DefaultBranch,
		"has_issues": true, "has_projects": false, "has_wiki": false, "has_pages": false, "has_downloads": false,
		"has_discussions": false, "archived": false, "disabled": false,
		"created_at": createdAt, "updated_at": createdAt, "pushed_at": createdAt,
	}
	for _, count := range strings.Fields(`size forks forks_count stargazers_count watchers watchers_count open_issues
		open_issues_count network_count subscribers_count`) {
		o[count] = 0
	}
	for _, link := range repositoryLinks {
		o[link+"_url"] = r.api() + "/" + link
	}
	return o
}
