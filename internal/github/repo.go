package github

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// ActionsLogin is the author of what a workflow's own token writes.
const ActionsLogin = "github-actions[bot]"

// A Repo is a repository, with the calls that concern it.
type Repo struct {
	ID int64
	// FullName is OWNER/NAME as GitHub spells it.
	FullName      string
	DefaultBranch string
	Public        bool

	c                   *Client
	owner, name, nodeID string
	writes              atomic.Int32
}

// Repo looks up OWNER/NAME.
func (c *Client) Repo(ctx context.Context, fullName string) (*Repo, error) {
	owner, name, _ := strings.Cut(fullName, "/")
	if owner == "" || name == "" {
		return nil, &diag.Error{Problem: fmt.Sprintf("%q is not a repository", fullName), Remedy: "set GITHUB_REPOSITORY to OWNER/NAME"}
	}
	found, _, err := c.rest.Repositories.Get(ctx, owner, name)
	if err != nil {
		return nil, explain(err, "look up "+fullName, "contents: read")
	}
	if o, n, ok := strings.Cut(found.GetFullName(), "/"); ok {
		owner, name = o, n
	}
	return &Repo{
		ID: found.GetID(), FullName: owner + "/" + name, DefaultBranch: found.GetDefaultBranch(), Public: !found.GetPrivate(),
		c: c, owner: owner, name: name, nodeID: found.GetNodeID(),
	}, nil
}

// CanWrite reports whether a person may push to the repository.
func (r *Repo) CanWrite(ctx context.Context, login string) (bool, error) {
	level, _, err := r.c.rest.Repositories.GetPermissionLevel(ctx, r.owner, r.name, url.PathEscape(login))
	if NotFound(err) {
		return false, nil
	}
	if err != nil {
		return false, explain(err, "look up the access of "+login, "contents: read")
	}
	return level.GetPermission() == "admin" || level.GetPermission() == "write", nil
}

// Viewer returns the login under which the token writes.
func (c *Client) Viewer(ctx context.Context) (string, error) {
	var data struct{ Viewer struct{ Login string } }
	err := c.query(repeatable(ctx, true), "query { viewer { login } }", nil, &data)
	if err == nil && data.Viewer.Login != "" {
		return data.Viewer.Login, nil
	}
	if err == nil || refused(err) {
		// Without GraphQL, REST knows people's tokens and refuses a workflow's.
		user, _, restErr := c.rest.Users.Get(ctx, "")
		if refused(restErr) {
			return ActionsLogin, nil
		}
		if err = restErr; err == nil {
			return user.GetLogin(), nil
		}
	}
	return "", explain(err, "ask whose token this is", "contents: read")
}

// IsBot reports whether a login is an App's.
func IsBot(login string) bool { return strings.HasSuffix(login, "[bot]") }

var errGraphQL = errors.New("GitHub refused the query")

// refused reports whether GitHub will not make a call, as opposed to not now.
func refused(err error) bool {
	return errors.Is(err, errGraphQL) || slices.Contains([]int{
		http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound, http.StatusMethodNotAllowed, http.StatusNotImplemented,
	}, Status(err))
}

// query makes a GraphQL call and decodes its data.
func (c *Client) query(ctx context.Context, text string, variables map[string]string, data any) error {
	req, err := c.rest.NewRequest(http.MethodPost, c.graphQL, struct {
		Query     string            `json:"query"`
		Variables map[string]string `json:"variables,omitempty"`
	}{text, variables})
	if err != nil {
		return err
	}
	answer := struct {
		Data   any
		Errors []struct{ Type, Message string }
	}{Data: data}
	if _, err := c.rest.Do(ctx, req, &answer); err != nil || len(answer.Errors) == 0 {
		return err
	}
	if first := answer.Errors[0]; first.Type == "RATE_LIMITED" {
		return errors.New(first.Message)
	}
	return fmt.Errorf("%w: %s", errGraphQL, answer.Errors[0].Message)
}

// pace spaces out a long series of writes, as GitHub asks.
func (r *Repo) pace(ctx context.Context) error {
	const burst = 30
	if r.writes.Add(1) <= burst {
		return nil
	}
	return r.c.sleep(ctx, time.Second)
}

// once makes a call that must not take effect twice. When its answer is lost, it looks before it tries again.
func (r *Repo) once(ctx context.Context, create func() error, exists func() (bool, error)) error {
	if err := r.pace(ctx); err != nil {
		return err
	}
	for attempt := 1; ; attempt++ {
		err := create()
		if !uncertain(err) || attempt == maxAttempts {
			return err
		}
		if err := r.c.sleep(ctx, backoff(attempt)); err != nil {
			return err
		}
		switch found, lookErr := exists(); {
		case lookErr != nil:
			return err
		case found:
			return nil
		}
	}
}
