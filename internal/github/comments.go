package github

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"time"

	gh "github.com/google/go-github/v60/github"
)

// MaxBody is the most bytes to put in a comment or a pull request's body.
const MaxBody = 60_000

// A Kind says where a comment stands. Ids are unique only within a kind.
type Kind string

// The kinds of comment.
const (
	InConversation Kind = "comment"
	OnLine         Kind = "line"
	AsReview       Kind = "review"
)

// A Comment is anything written on a pull request.
type Comment struct {
	Kind              Kind
	ID                int64
	Author, Body, URL string
	Created           time.Time
	// ReplyTo is the first comment of the thread, for a reply to one on a line.
	ReplyTo int64
	// These place a comment on a line. Line is 0 once the diff has moved from under it.
	Commit, Path    string
	StartLine, Line int
}

// A Draft is a review comment to be, on lines of the head. StartLine is 0 for a single line.
type Draft struct {
	Path            string
	StartLine, Line int
	Body            string
}

// Comments returns the conversation of a pull request, oldest first.
func (r *Repo) Comments(ctx context.Context, number int) ([]Comment, error) {
	all, err := allPages(func(page gh.ListOptions) ([]*gh.IssueComment, *gh.Response, error) {
		return r.c.rest.Issues.ListComments(ctx, r.owner, r.name, number, &gh.IssueListCommentsOptions{ListOptions: page})
	})
	comments := make([]Comment, len(all))
	for i, c := range all {
		comments[i] = Comment{
			Kind: InConversation, ID: c.GetID(), Author: c.GetUser().GetLogin(), Body: c.GetBody(), URL: c.GetHTMLURL(), Created: c.GetCreatedAt().Time,
		}
	}
	return comments, explain(err, fmt.Sprintf("read the comments on #%d", number), "pull-requests: read")
}

// LineComments returns the review comments of a pull request and the replies to them, oldest first.
func (r *Repo) LineComments(ctx context.Context, number int) ([]Comment, error) {
	all, err := allPages(func(page gh.ListOptions) ([]*gh.PullRequestComment, *gh.Response, error) {
		return r.c.rest.PullRequests.ListComments(ctx, r.owner, r.name, number, &gh.PullRequestListCommentsOptions{ListOptions: page})
	})
	comments := make([]Comment, len(all))
	for i, c := range all {
		comments[i] = Comment{
			Kind: OnLine, ID: c.GetID(), Author: c.GetUser().GetLogin(), Body: c.GetBody(), URL: c.GetHTMLURL(), Created: c.GetCreatedAt().Time,
			ReplyTo: c.GetInReplyTo(), Commit: c.GetCommitID(), Path: c.GetPath(), StartLine: c.GetStartLine(), Line: c.GetLine(),
		}
	}
	return comments, explain(err, fmt.Sprintf("read the review comments on #%d", number), "pull-requests: read")
}

// Reviews returns the text of the submitted reviews of a pull request, oldest first.
func (r *Repo) Reviews(ctx context.Context, number int) ([]Comment, error) {
	all, err := allPages(func(page gh.ListOptions) ([]*gh.PullRequestReview, *gh.Response, error) {
		return r.c.rest.PullRequests.ListReviews(ctx, r.owner, r.name, number, &page)
	})
	var comments []Comment
	for _, c := range all {
		if c.GetState() != "PENDING" {
			comments = append(comments, Comment{
				Kind: AsReview, ID: c.GetID(), Author: c.GetUser().GetLogin(), Body: c.GetBody(), URL: c.GetHTMLURL(), Created: c.GetSubmittedAt().Time,
			})
		}
	}
	return comments, explain(err, fmt.Sprintf("read the reviews of #%d", number), "pull-requests: read")
}

// posted returns a test for whether a listing has a comment with this body, which its marker makes unique.
func posted(ctx context.Context, list func(context.Context, int) ([]Comment, error), number int, body string) func() (bool, error) {
	return func() (bool, error) {
		comments, err := list(ctx, number)
		return slices.ContainsFunc(comments, func(c Comment) bool { return c.Body == body }), err
	}
}

// CreateComment adds to the conversation of a pull request.
func (r *Repo) CreateComment(ctx context.Context, number int, body string) error {
	err := r.once(ctx, func() error {
		_, _, err := r.c.rest.Issues.CreateComment(ctx, r.owner, r.name, number, &gh.IssueComment{Body: &body})
		return err
	}, posted(ctx, r.Comments, number, body))
	return explain(err, fmt.Sprintf("comment on #%d", number), "pull-requests: write")
}

// Reply adds to the thread that a comment on a line is in.
func (r *Repo) Reply(ctx context.Context, number int, to Comment, body string) error {
	// The API's description requires the commit and the path even here, which go-github's call leaves out.
	reply := struct {
		Body   string `json:"body"`
		Thread int64  `json:"in_reply_to"`
		Commit string `json:"commit_id"`
		Path   string `json:"path"`
	}{body, cmp.Or(to.ReplyTo, to.ID), to.Commit, to.Path}
	err := r.once(ctx, func() error {
		req, err := r.c.rest.NewRequest(http.MethodPost, fmt.Sprintf("repos/%s/pulls/%d/comments", r.FullName, number), reply)
		if err == nil {
			_, err = r.c.rest.Do(ctx, req, nil)
		}
		return err
	}, posted(ctx, r.LineComments, number, body))
	return explain(err, fmt.Sprintf("reply on #%d", number), "pull-requests: write")
}

// CreateReview posts one or more comments on the lines of a commit as one review. If one lies outside the
// diff, none is posted and the error is Invalid.
func (r *Repo) CreateReview(ctx context.Context, number int, commit, body string, drafts []Draft) error {
	review := &gh.PullRequestReviewRequest{CommitID: &commit, Body: &body, Event: new("COMMENT")}
	for _, d := range drafts {
		c := &gh.DraftReviewComment{Path: &d.Path, Body: &d.Body, Line: &d.Line, Side: new("RIGHT")}
		if d.StartLine != 0 && d.StartLine != d.Line {
			c.StartLine, c.StartSide = &d.StartLine, c.Side
		}
		review.Comments = append(review.Comments, c)
	}
	err := r.once(ctx, func() error {
		_, _, err := r.c.rest.PullRequests.CreateReview(ctx, r.owner, r.name, number, review)
		return err
	}, posted(ctx, r.LineComments, number, drafts[0].Body))
	return explain(err, fmt.Sprintf("review #%d", number), "pull-requests: write")
}

// EditComment replaces the text of a comment in the conversation or on a line, if it is still there.
func (r *Repo) EditComment(ctx context.Context, c Comment, body string) error {
	err := r.pace(ctx)
	switch {
	case err != nil:
	case c.Kind == OnLine:
		_, _, err = r.c.rest.PullRequests.EditComment(ctx, r.owner, r.name, c.ID, &gh.PullRequestComment{Body: &body})
	default:
		_, _, err = r.c.rest.Issues.EditComment(ctx, r.owner, r.name, c.ID, &gh.IssueComment{Body: &body})
	}
	if NotFound(err) {
		return nil
	}
	return explain(err, "edit a comment", "pull-requests: write")
}

// DeleteComment removes a comment in the conversation or on a line, if it is still there.
func (r *Repo) DeleteComment(ctx context.Context, c Comment) error {
	err := r.pace(ctx)
	switch {
	case err != nil:
	case c.Kind == OnLine:
		_, err = r.c.rest.PullRequests.DeleteComment(ctx, r.owner, r.name, c.ID)
	default:
		_, err = r.c.rest.Issues.DeleteComment(ctx, r.owner, r.name, c.ID)
	}
	if NotFound(err) {
		return nil
	}
	return explain(err, "delete a comment", "pull-requests: write")
}
