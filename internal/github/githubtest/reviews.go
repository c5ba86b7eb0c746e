package githubtest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

func (s *Server) routeReviews() {
	s.handle("GET"+pullPath+"/reviews", "pull-requests:read", onPull(func(c *call, p *pull) answer { return list(c, p.Reviews, p.showReview) }))
	s.handle("POST"+pullPath+"/reviews", "pull-requests:write", onPull(createReview))
	s.handle("GET"+pullPath+"/comments", "pull-requests:read", onPull(func(c *call, p *pull) answer {
		return list(c, p.LineComments, p.showLineComment)
	}))
	s.handle("POST"+pullPath+"/comments", "pull-requests:write", onPull(func(c *call, p *pull) answer {
		var in struct {
			Body, Path string
			Commit     string `json:"commit_id"`
			InReplyTo  int64  `json:"in_reply_to"`
		}
		if !c.decode(&in) || badBody(in.Body) {
			return refuseBody()
		}
		reply, found := p.reply(c.token.Login, in.InReplyTo, in.Body)
		if !found {
			return invalid("PullRequestReviewComment", "in_reply_to must be a top-level review comment")
		}
		return created(p.showLineComment(reply))
	}))
}

// reply adds a comment to a thread, in a review of its own as GitHub does.
func (p *pull) reply(login string, thread int64, body string) (Comment, bool) {
	i := slices.IndexFunc(p.LineComments, func(c Comment) bool { return c.ID == thread && c.ReplyTo == 0 })
	if i < 0 {
		return Comment{}, false
	}
	c := p.LineComments[i]
	c.Author, c.Body, c.ReplyTo, c.Review = login, body, thread, p.add(&p.Reviews, Comment{Author: login, Commit: p.Head}).ID
	return p.add(&p.LineComments, c), true
}

type draft struct {
	Path, Body, Side string
	Line             int
	StartLine        *int   `json:"start_line"`
	StartSide        string `json:"start_side"`
}

// problem says why GitHub would not anchor the comment.
func (d draft) problem(files []changedFile) string {
	i := slices.IndexFunc(files, func(f changedFile) bool { return f.path == d.Path })
	switch {
	case badBody(d.Body):
		return "Body is blank or too long"
	case i < 0:
		return "Path could not be resolved"
	case d.Side != "RIGHT" || files[i].hunkOf(d.Line) == "":
		return "Pull request review thread line must be part of the diff"
	case d.StartLine == nil:
		return ""
	case *d.StartLine >= d.Line:
		return "Pull request review thread start line must precede the end line"
	case d.StartSide != d.Side || files[i].hunkOf(*d.StartLine) != files[i].hunkOf(d.Line):
		return "Pull request review thread start line must be part of the same hunk as the line"
	}
	return ""
}

func createReview(c *call, p *pull) answer {
	var in struct {
		Commit      string `json:"commit_id"`
		Body, Event string
		Comments    []draft
	}
	refused := func(reason string) answer {
		a := unprocessable("Unprocessable Entity")
		a.body = object{"message": "Unprocessable Entity", "errors": []string{reason}, "documentation_url": "https://docs.github.com/rest", "status": "422"}
		return a
	}
	if !c.decode(&in) || (in.Event == "COMMENT" && badBody(in.Body)) {
		return refused("Body is blank or too long")
	}
	if in.Event != "" && in.Event != "COMMENT" && c.token.Login == p.Author {
		return refused("Can not approve or request changes on your own pull request")
	}
	commit := cmp.Or(in.Commit, p.Head)
	if !slices.Contains(c.server.git.ahead(p.baseSHA, p.Head), commit) {
		return refused("The commitOID is not part of the pull request")
	}
	files := p.files(commit)
	for _, d := range in.Comments {
		if problem := d.problem(files); problem != "" {
			return refused(problem)
		}
	}
	review := p.add(&p.Reviews, Comment{Author: c.token.Login, Body: in.Body, Commit: commit, pending: in.Event == ""})
	for _, d := range in.Comments {
		comment := Comment{Author: c.token.Login, Body: d.Body, Commit: commit, Path: d.Path, Line: d.Line, Review: review.ID}
		if d.StartLine != nil {
			comment.StartLine = *d.StartLine
		}
		if !review.pending {
			p.add(&p.LineComments, comment)
		}
	}
	return ok(p.showReview(review))
}

func (p *pull) showReview(c Comment) object {
	web := fmt.Sprint(p.web(), "#pullrequestreview-", c.ID)
	o := object{
		"id": c.ID, "node_id": fmt.Sprint("PRR_", c.ID), "user": p.repo.server.user(c.Author), "body": c.Body, "state": "PENDING",
		"html_url": web, "pull_request_url": p.api(), "commit_id": c.Commit, "author_association": "CONTRIBUTOR",
		"_links": object{"html": object{"href": web}, "pull_request": object{"href": p.api()}},
	}
	if !c.pending {
		o["state"], o["submitted_at"] = "COMMENTED", c.created
	}
	return o
}

func (p *pull) showLineComment(c Comment) object {
	o := p.showComment(c)
	delete(o, "issue_url")
	api, web := fmt.Sprint(p.repo.api(), "/pulls/comments/", c.ID), fmt.Sprint(p.web(), "#discussion_r", c.ID)
	maps.Copy(o, object{
		"url": api, "html_url": web, "pull_request_url": p.api(), "pull_request_review_id": c.Review, "diff_hunk": "", "path": c.Path,
		"commit_id": c.Commit, "original_commit_id": c.Commit, "original_line": c.Line, "side": "RIGHT", "subject_type": "line",
		"_links": object{"self": object{"href": api}, "html": object{"href": web}, "pull_request": object{"href": p.api()}},
	})
	if line := p.currentLine(c); line != 0 {
		o["line"], o["commit_id"] = line, p.Head
		if c.StartLine != 0 {
			o["start_line"], o["start_side"] = c.StartLine+line-c.Line, "RIGHT"
		}
	}
	if c.ReplyTo != 0 {
		o["in_reply_to_id"] = c.ReplyTo
	}
	return o
}
