package source

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strconv"
	"strings"
	"time"
)

var (
	errDowngrade = errors.New("it redirects to an address that is not encrypted")
	errRedirects = errors.New("it redirects in circles")
)

// secure reports whether nobody between here and address can read or change what passes.
func secure(address *url.URL) bool {
	ip, err := netip.ParseAddr(address.Hostname())
	loopback := address.Hostname() == "localhost" || (err == nil && ip.IsLoopback())
	return address.Scheme == "https" || (address.Scheme == "http" && loopback)
}

func (w *walker) httpClient(headers map[string]http.Header) *http.Client {
	return &http.Client{
		Transport: hostHeaders{w.network, headers},
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			next.Header.Del("Referer") // would hand a signed address to the next host
			const most = 10
			switch {
			case !secure(next.URL), next.URL.Scheme != "https" && via[0].URL.Scheme == "https":
				return errDowngrade
			case len(via) > most:
				return errRedirects
			default:
				return nil
			}
		},
	}
}

func newNetwork(patience time.Duration) *http.Transport {
	return &http.Transport{
		Proxy:                 http.ProxyFromEnvironment,
		DialContext:           (&net.Dialer{Timeout: patience}).DialContext,
		ForceAttemptHTTP2:     true,
		TLSHandshakeTimeout:   patience,
		ResponseHeaderTimeout: patience,
	}
}

// hostHeaders adds to each request, a redirect's too, the headers of its own host and no others.
type hostHeaders struct {
	next    http.RoundTripper
	headers map[string]http.Header
}

func (h hostHeaders) RoundTrip(req *http.Request) (*http.Response, error) {
	req = req.Clone(req.Context())
	for name, values := range h.headers[strings.TrimSuffix(strings.ToLower(req.URL.Host), ":443")] {
		req.Header[name] = values
	}
	return h.next.RoundTrip(req)
}

func request(ctx context.Context, client *http.Client, address *url.URL, offset int64, version, encoding string) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return nil, err
	}
	req.Header.Set("User-Agent", "cinch")
	req.Header.Set("Accept-Encoding", encoding)
	if version != "" {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
		req.Header.Set("If-Range", version)
	}
	return client.Do(req)
}

func requestError(name string, err error) error {
	err = withoutURL(err)
	if strings.Contains(err.Error(), "Location header") {
		err = errors.New("it redirects to an address that is not valid") // net/http would quote it
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	lookup, _ := errors.AsType[*net.DNSError](err)
	switch {
	case untrusted:
		return problem(name, "cannot be downloaded: "+err.Error(), "for a private authority, name its certificate in SSL_CERT_FILE")
	case errors.Is(err, errDowngrade), errors.Is(err, errRedirects), lookup != nil && lookup.IsNotFound:
		return problem(name, "cannot be downloaded: "+err.Error(), "check the address")
	default:
		return transient{error: err}
	}
}

// answered uses neither the body nor the server's own status text: error pages quote requests.
func answered(resp *http.Response) string {
	return strings.TrimSpace(fmt.Sprintf("the server answered %d %s", resp.StatusCode, http.StatusText(resp.StatusCode)))
}

// accept takes over the answer to a request.
func accept(name string, resp *http.Response, offset int64, version string) (response, error) {
	r := response{body: resp.Body, partial: resp.StatusCode == http.StatusPartialContent}
	if etag := resp.Header.Get("ETag"); strings.HasPrefix(etag, `"`) {
		r.version = etag
	}
	var err error
	switch status := resp.StatusCode; {
	case status >= http.StatusInternalServerError, status == http.StatusTooManyRequests, status == http.StatusRequestTimeout:
		err = transient{errors.New(answered(resp)), retryAfter(resp)}
	case status != http.StatusOK && !r.partial:
		err = problem(name, answered(resp), "check the address")
	case r.partial && (version == "" || !isRest(resp.Header.Get("Content-Range"), offset)):
		err = problem(name, "the server sent a part that was not asked for", "download it in an earlier step, and name the file")
	case r.partial && r.version != version:
		err = changed(name)
	case resp.ContentLength < 0 && len(resp.TransferEncoding) == 0 && resp.ProtoMajor < 2:
		err = problem(name, "the server does not say where the data ends, so a broken connection would go unnoticed",
			"have it send Content-Length, or download it in an earlier step")
	default:
		return r, nil
	}
	_ = resp.Body.Close()
	return response{}, err
}

// isRest reports whether a Content-Range runs from offset to the end.
func isRest(contentRange string, offset int64) bool {
	var first, last, size int64
	_, err := fmt.Sscanf(contentRange, "bytes %d-%d/%d", &first, &last, &size)
	return err == nil && first == offset && last == size-1
}

func retryAfter(resp *http.Response) time.Duration {
	value := resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return time.Until(date)
	}
	return 0
}
