package github

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	gh "github.com/google/go-github/v60/github"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// explain turns the error of a call into one for the user, and leaves nil alone. It is told what the call
// was to do ("list the artifacts of acme/app") and the permission that this takes ("actions: read").
func explain(err error, doing, permission string) error {
	if err == nil {
		return nil
	}
	status := Status(err)
	e := &diag.Error{Problem: fmt.Sprintf("cannot %s: %s", doing, cause(err)), Err: err}
	grant := fmt.Sprintf("add `%s` under `permissions` in the workflow, or give it to the token in use", permission)
	switch {
	case status == http.StatusUnauthorized:
		e.Remedy = "the token is missing, wrong or expired: check the `token` input, or GITHUB_TOKEN outside a workflow"
	case says(err, "not permitted to create or approve pull requests"):
		e.Remedy = `turn on "Allow GitHub Actions to create and approve pull requests" in the repository's ` +
			"Settings > Actions > General (if it is greyed out, in the organisation's first), or pass a GitHub App's token as `token`"
	case status == http.StatusForbidden:
		e.Remedy = grant
	case status == http.StatusNotFound:
		e.Remedy = "check the name; if it is right, " + grant
	case status == http.StatusTooManyRequests:
		e.Remedy = "run again when the rate limit has reset"
	case uncertain(err):
		e.Remedy = "run again when GitHub answers"
	}
	return e
}

// cause words an error without the URL of the call, which may be signed.
func cause(err error) string {
	if answer, ok := errors.AsType[*gh.ErrorResponse](err); ok {
		parts := []string{fmt.Sprintf("GitHub answered %d", Status(err))}
		if answer.Message != "" {
			parts = append(parts, answer.Message)
		}
		for _, detail := range answer.Errors {
			if detail.Message == "" {
				detail.Message = detail.Field + " " + detail.Code
			}
			parts = append(parts, detail.Message)
		}
		return strings.Join(parts, ": ")
	}
	if failed, ok := errors.AsType[*url.Error](err); ok {
		return failed.Err.Error()
	}
	return err.Error()
}

// Status returns the HTTP status behind an error of this package, or 0 if there was no answer. A rate
// limit is always 429.
func Status(err error) int {
	if answer, ok := errors.AsType[*gh.ErrorResponse](err); ok && answer.Response != nil {
		return answer.Response.StatusCode
	}
	return 0
}

// Forbidden reports whether a call failed because the token may not make it, as a fork's may not write.
func Forbidden(err error) bool { return Status(err) == http.StatusForbidden }

// NotFound reports whether a call named something that does not exist, or that the token cannot see.
func NotFound(err error) bool { return Status(err) == http.StatusNotFound }

// Invalid reports whether GitHub refused what a call asked for, such as a comment outside the diff.
func Invalid(err error) bool { return Status(err) == http.StatusUnprocessableEntity }

// uncertain reports whether a call that failed may have taken effect.
func uncertain(err error) bool {
	status := Status(err)
	return err != nil && (status == 0 || status >= http.StatusInternalServerError)
}

func says(err error, phrase string) bool {
	return Status(err) != 0 && strings.Contains(cause(err), phrase)
}
