package githubtest

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	maxTitleRunes = 256
	maxBodyRunes  = 65_536
)

// A Pull is a pull request as a person sees it.
type Pull struct {
	Number              int
	Title, Body, Author string
	// Base and Branch are names, Head is a commit.
	Base, Branch, Head string
	Open, Merged       bool
	Labels             []string
	// Reviewers holds logins, and teams as @slug.
	Reviewers []string
	// Comments is the conversation, LineComments are the review comments, and Reviews their reviews' own texts.
	Comments, LineComments, Reviews []Comment
}

type pull struct {
	Pull
	id                       int64
	repo, from               *Repository
	baseSHA, mergeSHA        string
	created, updated, closed time.Time
}

func (p *pull) close() {
	p.Open, p.closed = false, p.repo.server.tick()
	p.updated = p.closed
}

const pullPath = " /repos/{owner}/{repo}/pulls/{pull_number}"

// onPull finds the pull request that a path names.
func onPull(handler func(*call, *pull) answer) func(*call) answer {
	return func(c *call) answer {
		n := int(cmp.Or(c.number("pull_number"), c.number("issue_number")))
		if n < 1 || n > len(c.repo.pulls) {
			return notFound()
		}
		return handler(c, c.repo.pulls[n-1])
	}
}

func (s *Server) routePulls() {
	s.handle("GET /repos/{owner}/{repo}/pulls", "pull-requests:read", listPulls)
	s.handle("POST /repos/{owner}/{repo}/pulls", "pull-requests:write", s.createPull)
	s.handle("GET"+pullPath, "pull-requests:read", onPull(func(_ *call, p *pull) answer { return ok(p.showFull()) }))
	s.handle("PATCH"+pullPath, "pull-requests:write", onPull(editPull))
	s.handle("GET"+pullPath+"/files", "pull-requests:read", onPull(listFiles))
	s.handle("POST"+pullPath+"/requested_reviewers", "pull-requests:write", onPull(requestReviewers))
	s.handle("POST /repos/{owner}/{repo}/issues/{issue_number}/labels", "pull-requests:write", onPull(func(c *call, p *pull) answer {
		var in struct{ Labels []string }
		if !c.decode(&in) || len(in.Labels) == 0 {
			return invalid("Label", "labels are missing")
		}
		p.Labels = union(p.Labels, in.Labels)
		return ok(p.showLabels())
	}))
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

func listPulls(c *call) answer {
	query := c.URL.Query()
	state := cmp.Or(query.Get("state"), "open")
	// Without an owner, GitHub ignores the filter.
	owner, branch, filtered := strings.Cut(query.Get("head"), ":")
	var found []*pull
	for _, p := range slices.Backward(c.repo.pulls) {
		if (state == "all" || p.Open == (state == "open")) && (!filtered || (strings.EqualFold(owner, p.from.owner()) && branch == p.Branch)) {
			found = append(found, p)
		}
	}
	return list(c, found, (*pull).show)
}

func tooLong(title, body string) bool {
	return utf8.RuneCountInString(title) > maxTitleRunes || utf8.RuneCountInString(body) > maxBodyRunes
}

func (s *Server) createPull(c *call) answer {
	var in struct{ Title, Body, Base, Head string }
	r := c.repo
	switch {
	case !c.decode(&in) || in.Title == "" || tooLong(in.Title, in.Body):
		return invalid("Issue", "title is missing, or title or body is too long")
	case s.limits.NoActionsPulls && c.token.Login == Actions:
		return refuse(http.StatusForbidden, "GitHub Actions is not permitted to create or approve pull requests.")
	case r.branches[in.Head] == "" || r.branches[in.Base] == "":
		return invalid("PullRequest", "head or base is invalid")
	case r.openPull(r, in.Head, in.Base):
		return invalid("PullRequest", fmt.Sprintf("A pull request already exists for %s:%s.", r.owner(), in.Head))
	case len(s.git.ahead(r.branches[in.Base], r.branches[in.Head])) == 0:
		return invalid("PullRequest", fmt.Sprintf("No commits between %s and %s", in.Base, in.Head))
	}
	return created(r.addPull(r, Pull{Title: in.Title, Body: in.Body, Author: c.token.Login, Base: in.Base, Branch: in.Head}).showFull())
}

func (r *Repository) openPull(from *Repository, branch, base string) bool {
	return slices.ContainsFunc(r.pulls, func(p *pull) bool { return p.Open && p.from == from && p.Branch == branch && p.Base == base })
}

func (r *Repository) addPull(from *Repository, fields Pull) *pull {
	now := r.server.tick()
	p := &pull{Pull: fields, id: r.server.nextID(), repo: r, from: from, baseSHA: r.branches[fields.Base], created: now, updated: now}
	p.Number, p.Open, p.Head = len(r.pulls)+1, true, from.branches[p.Branch]
	r.pulls = append(r.pulls, p)
	return p
}

func editPull(c *call, p *pull) answer {
	in := struct{ Title, Body, State string }{Title: p.Title, Body: p.Body}
	if !c.decode(&in) || in.Title == "" || tooLong(in.Title, in.Body) {
		return invalid("Issue", "title is missing, or title or body is too long")
	}
	if in.State == "open" && !p.Open && !p.reopen() {
		return invalid("PullRequest", "state cannot be changed. The branch was force-pushed or recreated.")
	}
	if in.State == "closed" && p.Open {
		p.close()
	}
	p.Title, p.Body, p.updated = in.Title, in.Body, c.server.tick()
	return ok(p.showFull())
}

func (p *pull) reopen() bool {
	head := p.from.branches[p.Branch]
	if p.Merged || p.repo.openPull(p.from, p.Branch, p.Base) || !slices.Contains(p.repo.server.git.history(head), p.Head) {
		return false
	}
	p.Open, p.Head, p.closed, p.updated = true, head, time.Time{}, p.repo.server.tick()
	return true
}

func requestReviewers(c *call, p *pull) answer {
	var in struct {
		Reviewers []string
		Teams     []string `json:"team_reviewers"`
	}
	if !c.decode(&in) {
		return unprocessable("Invalid request")
	}
	for _, login := range in.Reviewers {
		if strings.EqualFold(login, p.Author) {
			return unprocessable("Review cannot be requested from pull request author.")
		}
		if c.repo.access[strings.ToLower(login)] == "" {
			return unprocessable("Reviews may only be requested from collaborators.")
		}
	}
	for _, team := range in.Teams {
		if c.token.Login == Actions || strings.Contains(team, "/") {
			return invalid("PullRequest", "Could not resolve to a node with the global id of the team")
		}
		in.Reviewers = append(in.Reviewers, "@"+team)
	}
	p.Reviewers = union(p.Reviewers, in.Reviewers)
	return created(p.show())
}

func (p *pull) api() string { return fmt.Sprint(p.repo.api(), "/pulls/", p.Number) }
func (p *pull) web() string { return fmt.Sprint(p.repo.web(), "/pull/", p.Number) }

func (p *pull) issueAPI() string { return fmt.Sprint(p.repo.api(), "/issues/", p.Number) }

func (p *pull) showLabels() []object {
	labels := []object{}
	for i, name := range p.Labels {
		labels = append(labels, object{
			"id": i + 1, "node_id": fmt.Sprint("LA_", i+1), "url": fmt.Sprint(p.repo.api(), "/labels/", i+1),
			"name": name, "description": "", "color": "ededed", "default": false, "archived_at": nil, "archived_by": nil,
		})
	}
	return labels
}

// show is the API's pull-request-simple.
func (p *pull) show() object {
	s := p.repo.server
	end := func(r *Repository, branch, sha string) object {
		return object{"label": r.owner() + ":" + branch, "ref": branch, "sha": sha, "user": s.user(r.owner()), "repo": r.show()}
	}
	o := object{
		"id": p.id, "node_id": fmt.Sprint("PR_", p.id), "number": p.Number, "state": "open", "locked": false, "draft": false,
		"title": p.Title, "body": p.Body, "user": s.user(p.Author), "author_association": "NONE", "labels": p.showLabels(),
		"head": end(p.from, p.Branch, p.Head), "base": end(p.repo, p.Base, p.baseSHA),
		"created_at": p.created, "updated_at": p.updated, "closed_at": nil, "merged_at": nil, "merge_commit_sha": nil,
		"milestone": nil, "assignee": nil, "auto_merge": nil, "url": p.api(), "html_url": p.web(),
		"diff_url": p.web() + ".diff", "patch_url": p.web() + ".patch",
	}
	if !p.Open {
		o["state"], o["closed_at"] = "closed", p.closed
	}
	if p.Merged {
		o["merged_at"], o["merge_commit_sha"] = p.closed, p.mergeSHA
	}
	if s.brief {
		return o
	}
	links := object{"self": object{"href": p.api()}, "html": object{"href": p.web()}}
	for name, url := range map[string]string{
		"issue": p.issueAPI(), "comments": p.issueAPI() + "/comments", "commits": p.api() + "/commits", "review_comments": p.api() + "/comments",
		"review_comment": p.repo.api() + "/pulls/comments{/number}", "statuses": p.repo.api() + "/statuses/" + p.Head,
	} {
		o[name+"_url"], links[name] = url, object{"href": url}
	}
	o["_links"] = links
	return o
}

// showFull is the API's pull-request.
func (p *pull) showFull() object {
	o, files := p.show(), p.files(p.Head)
	additions, deletions := 0, 0
	for _, f := range files {
		additions, deletions = additions+f.additions, deletions+f.deletions
	}
	maps.Copy(o, object{
		"merged": p.Merged, "merged_by": nil, "mergeable": nil, "mergeable_state": "unknown", "maintainer_can_modify": false,
		"comments": len(p.Comments), "review_comments": len(p.LineComments), "commits": len(p.repo.server.git.ahead(p.baseSHA, p.Head)),
		"additions": additions, "deletions": deletions, "changed_files": len(files),
	})
	return o
}
