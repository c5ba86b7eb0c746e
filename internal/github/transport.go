package github

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	maxAttempts = 4
	// maxWait is the longest that a rate limit is waited out. Beyond it the next run does better.
	maxWait = 15 * time.Minute
	// maxBuffered bounds an answer that is read whole, so that one cut short can be asked for again.
	// It holds GitHub's largest blob in base64.
	maxBuffered = 160 << 20
)

// transport adds the token, waits out rate limits and repeats the calls that are safe to repeat.
type transport struct {
	next   http.RoundTripper
	origin *url.URL
	token  string
	sleep  func(context.Context, time.Duration) error
	note   func(string)
}

type repeatKey struct{}

// repeatable says whether a call may be sent again when it is unknown if it took effect. Without it,
// all but a POST may.
func repeatable(ctx context.Context, may bool) context.Context {
	return context.WithValue(ctx, repeatKey{}, may)
}

func mayRepeat(req *http.Request) bool {
	if may, ok := req.Context().Value(repeatKey{}).(bool); ok {
		return may
	}
	return req.Method != http.MethodPost
}

// RoundTrip implements http.RoundTripper.
func (t *transport) RoundTrip(req *http.Request) (*http.Response, error) {
	for attempt := 1; ; attempt++ {
		resp, body, err := t.send(req)
		wait, again := backoff(attempt), mayRepeat(req) && (err != nil || resp.StatusCode >= http.StatusInternalServerError)
		if again && err == nil && resp.Header.Get("Retry-After") != "" {
			wait = limitWait(resp, attempt)
		}
		if err == nil && rateLimited(resp, body) {
			wait, again = limitWait(resp, attempt), true
			// go-github would take a 403 for a lack of permission, or block later calls by itself.
			resp.StatusCode = http.StatusTooManyRequests
			if wait <= maxWait && attempt < maxAttempts {
				t.note(fmt.Sprintf("GitHub's rate limit was reached; waiting %s", wait))
			}
		}
		if !again || wait > maxWait || attempt == maxAttempts || req.Context().Err() != nil {
			if err == nil {
				resp.Header.Del("X-Ratelimit-Remaining")
				resp.Header.Del("X-Ratelimit-Reset")
			}
			return resp, err
		}
		if err == nil {
			_ = resp.Body.Close()
		}
		if err := t.sleep(req.Context(), wait); err != nil {
			return nil, err
		}
	}
}

// send makes one attempt. It returns the body too if that is JSON or an error's.
func (t *transport) send(req *http.Request) (*http.Response, []byte, error) {
	out := req.Clone(req.Context())
	if req.GetBody != nil {
		var err error
		if out.Body, err = req.GetBody(); err != nil {
			return nil, nil, err
		}
	}
	if t.token != "" && out.URL.Scheme == t.origin.Scheme && out.URL.Host == t.origin.Host {
		out.Header.Set("Authorization", "Bearer "+t.token)
	}
	resp, err := t.next.RoundTrip(out)
	if err != nil {
		return nil, nil, err
	}
	if resp.StatusCode < http.StatusBadRequest && !strings.Contains(resp.Header.Get("Content-Type"), "json") {
		return resp, nil, nil
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxBuffered))
	_ = resp.Body.Close()
	if err != nil {
		return nil, nil, err
	}
	if t.token != "" && resp.StatusCode >= http.StatusBadRequest {
		// A proxy's error page may quote the request.
		body = bytes.ReplaceAll(body, []byte(t.token), []byte("***"))
	}
	resp.Body = io.NopCloser(bytes.NewReader(body))
	return resp, body, nil
}

// backoff is the wait after a failed attempt: 1, 2, 4 seconds.
func backoff(attempt int) time.Duration { return time.Second << (attempt - 1) }

func rateLimited(resp *http.Response, body []byte) bool {
	switch resp.StatusCode {
	case http.StatusTooManyRequests:
		return true
	case http.StatusForbidden:
		return resp.Header.Get("Retry-After") != "" || resp.Header.Get("X-Ratelimit-Remaining") == "0" ||
			bytes.Contains(bytes.ToLower(body), []byte("rate limit"))
	default:
		return false
	}
}

// limitWait follows GitHub's advice: Retry-After, else the reset of a spent limit, else a growing minute.
// Dates are set against the server's clock, since ours may be off.
func limitWait(resp *http.Response, attempt int) time.Duration {
	now, err := http.ParseTime(resp.Header.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	after := resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(after, 10, 32); err == nil {
		return max(time.Duration(seconds)*time.Second, 0)
	}
	if until, err := http.ParseTime(after); err == nil {
		return max(until.Sub(now), 0)
	}
	reset, err := strconv.ParseInt(resp.Header.Get("X-Ratelimit-Reset"), 10, 64)
	if err == nil && resp.Header.Get("X-Ratelimit-Remaining") == "0" {
		return max(time.Unix(reset, 0).Sub(now), 0) + time.Second
	}
	return time.Minute << (attempt - 1)
}
