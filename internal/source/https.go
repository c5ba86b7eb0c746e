package source

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"strings"
)

// headersVariable holds lines of "HOST Name: value". Naming the host keeps a secret from following an address that
// someone has edited.
const headersVariable = "CINCH_HTTP_HEADERS"

func (w *walker) listHTTPS(spec string) (listing, error) {
	address, err := url.Parse(spec)
	if err != nil || address.Hostname() == "" {
		return listing{}, problem(Name(spec), "is not a valid address", "write it as https://HOST/PATH, with special characters percent-encoded")
	}
	name := Name(spec)
	if !secure(address) {
		return listing{}, problem(name, "is not encrypted, so anyone on the way could change it", "use https://")
	}
	headers, err := parseHeaders(w.Getenv(headersVariable))
	if err != nil {
		return listing{}, err
	}
	client := w.httpClient(headers)
	get := func(ctx context.Context, offset int64, version string) (response, error) {
		// unpack knows gzip. Asking by hand keeps net/http from decoding it, which would shift the offsets.
		resp, err := request(ctx, client, address, offset, version, "gzip")
		if err != nil {
			return response{}, requestError(name, err)
		}
		if err := checkAnswer(name, resp); err != nil {
			_ = resp.Body.Close()
			return response{}, err
		}
		return accept(name, resp, offset, version)
	}
	open := func(ctx context.Context) (io.ReadCloser, error) { return w.download(ctx, name, get), nil }
	return listing{name: name, objects: []object{{name: name, id: spec, size: -1, open: open}}}, nil
}

var nextPage = regexp.MustCompile(`(?i)rel="?next\b`)

// checkAnswer refuses an answer that is not the whole log, however successful it claims to be.
func checkAnswer(name string, resp *http.Response) error {
	signIn := "give its host a header in " + headersVariable
	switch status := resp.StatusCode; {
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return problem(name, answered(resp), signIn+", or renew the one that it has")
	case status != http.StatusOK && status != http.StatusPartialContent:
		return nil
	case strings.HasPrefix(strings.ToLower(resp.Header.Get("Content-Type")), "text/html"):
		return problem(name, "is a web page, not data", "use the address of the raw file; if the page asks to sign in, "+signIn)
	case nextPage.MatchString(strings.Join(resp.Header.Values("Link"), ",")):
		return problem(name, "is only the first of several pages", "download all the pages in an earlier step, and name the files")
	default:
		return nil
	}
}

var headerLine = regexp.MustCompile(`^(?:https?://)?([^\s/]+?)(?::443)?/?\s+([A-Za-z0-9_-]+):[ \t]*([^\x00-\x1f\x7f]*)$`)

// parseHeaders returns headers by host. Its errors quote nothing, since the text is a secret.
func parseHeaders(text string) (map[string]http.Header, error) {
	headers := map[string]http.Header{}
	number := 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		m := headerLine.FindStringSubmatch(line)
		if m == nil {
			e := problem(headersVariable, "the line is not of the form HOST Name: value", "write, for example, logs.example.com Authorization: Bearer TOKEN")
			e.Line = number
			return nil, e
		}
		host := strings.ToLower(m[1])
		if headers[host] == nil {
			headers[host] = http.Header{}
		}
		headers[host].Add(m[2], m[3])
	}
	return headers, nil
}

// Name returns spec as it may be shown: an address loses its password, query and fragment.
func Name(spec string) string {
	if s := scheme(spec); s == "" || Dated(spec) {
		return spec
	}
	address, err := url.Parse(spec)
	if err != nil {
		return scheme(spec) + "://…" // there is no telling which part is secret
	}
	return address.Scheme + "://" + address.Host + address.EscapedPath()
}
