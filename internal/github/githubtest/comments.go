package githubtest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
)

const maxCommentBytes = 262_144

// A Comment is in the conversation, on a line, or the text of a review.
type Comment struct {
	ID           int64
	Author, Body string
	// Path, StartLine and Line are where a comment on a line was put, in Commit.
	Commit, Path    string
	StartLine, Line int
	// Review holds a comment on a line, and ReplyTo starts its thread.
	Review, ReplyTo int64

	created time.Time
	pending bool
}

func badBody(body string) bool { return strings.TrimSpace(body) == "" || len(body) > maxCommentBytes }

func refuseBody() answer {
	return invalid("IssueComment", "Body is blank or too long (maximum is 65536 characters)")
}

func (p *pull) add(to *[]Comment, c Comment) Comment {
	c.ID, c.created = p.repo.server.nextID(), p.repo.server.tick()
	*to, p.updated = append(*to, c), c.created
	return c
}

func (s *Server) routeComments() {
	const conversation = " /repos/{owner}/{repo}/issues/{issue_number}/comments"
	s.handle("GET"+conversation, "pull-requests:read", onPull(func(c *call, p *pull) answer { return list(c, p.Comments, p.showComment) }))
	s.handle("POST"+conversation, "pull-requests:write", onPull(func(c *call, p *pull) answer {
		var in struct{ Body string }
		if !c.decode(&in) || badBody(in.Body) {
			return refuseBody()
		}
		return created(p.showComment(p.add(&p.Comments, Comment{Author: c.token.Login, Body: in.Body})))
	}))
	s.routeEdits("issues", func(p *pull) *[]Comment { return &p.Comments }, (*pull).showComment)
	s.routeEdits("pulls", func(p *pull) *[]Comment { return &p.LineComments }, (*pull).showLineComment)
}

// routeEdits serves the editing and deleting of one kind of comment. GitHub lets a writer do that to
// anyone's comment; a bot that does fails the test.
func (s *Server) routeEdits(kind string, of func(*pull) *[]Comment, show func(*pull, Comment) object) {
	path := " /repos/{owner}/{repo}/" + kind + "/comments/{comment_id}"
	onComment := func(handler func(c *call, p *pull, i int) answer) func(*call) answer {
		return func(c *call) answer {
			for _, p := range c.repo.pulls {
				if i := slices.IndexFunc(*of(p), func(m Comment) bool { return m.ID == c.number("comment_id") }); i >= 0 {
					if author := (*of(p))[i].Author; !isBot(author) && !strings.EqualFold(author, c.token.Login) {
						s.t.Errorf("githubtest: %s %s touches a comment by %s", c.Method, c.URL.Path, author)
					}
					return handler(c, p, i)
				}
			}
			return notFound()
		}
	}
	s.handle("PATCH"+path, "pull-requests:write", onComment(func(c *call, p *pull, i int) answer {
		var in struct{ Body string }
		if !c.decode(&in) || badBody(in.Body) {
			return refuseBody()
		}
		(*of(p))[i].Body = in.Body
		return ok(show(p, (*of(p))[i]))
	}))
	s.handle("DELETE"+path, "pull-requests:write", onComment(func(_ *call, p *pull, i int) answer {
		*of(p) = slices.Delete(*of(p), i, i+1)
		return answer{status: http.StatusNoContent}
	}))
}

func (p *pull) showComment(c Comment) object {
	return object{
		"id": c.ID, "node_id": fmt.Sprint("IC_", c.ID), "user": p.repo.server.user(c.Author), "body": c.Body,
		// Like GitHub's, this says nothing of who may write.
		"author_association": "CONTRIBUTOR",
		"url":                fmt.Sprint(p.repo.api(), "/issues/comments/", c.ID), "html_url": fmt.Sprint(p.web(), "#issuecomment-", c.ID),
		"issue_url": p.issueAPI(), "created_at": c.created, "updated_at": c.created,
	}
}
