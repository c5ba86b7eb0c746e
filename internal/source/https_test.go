package source

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// serve answers each request with the next handler, and with the last from then on.
func serve(t *testing.T, handlers ...http.HandlerFunc) string {
	t.Helper()
	var calls atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		handlers[min(int(calls.Add(1)), len(handlers))-1](w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// answer takes a status, a body, and then headers' names and values in turn.
func answer(status int, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func cut(body string, headers ...string) http.HandlerFunc {
	return answer(200, body, append(headers, "Content-Length", "100")...)
}

func TestHTTPS(t *testing.T) {
	var packed bytes.Buffer
	z := gzip.NewWriter(&packed)
	fmt.Fprint(z, "abcdef")
	check(t, z.Close())
	whole := answer(200, "abcdef")
	brokenChunks := func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "abc")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	}
	rest := func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Range") == "bytes=3-" && r.Header.Get("If-Range") == `"1"` {
			answer(206, "def", "ETag", `"1"`, "Content-Range", "bytes 3-5/6")(w, r)
		}
	}
	noEnd := func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			fmt.Fprint(conn, "HTTP/1.0 200 OK\r\n\r\nabc")
			_ = conn.Close()
		}
	}
	type handlers = []http.HandlerFunc
	for name, c := range map[string]struct {
		handlers handlers
		failure  string
	}{
		"plain":            {handlers{whole}, ""},
		"encoded":          {handlers{answer(200, packed.String(), "Content-Encoding", "gzip")}, ""},
		"busy":             {handlers{answer(503, ""), answer(429, ""), answer(502, ""), whole}, ""},
		"resumed":          {handlers{cut("abc", "ETag", `"1"`), rest}, ""},
		"started again":    {handlers{cut("abc"), cut("a"), whole}, ""},
		"range ignored":    {handlers{cut("abc", "ETag", `"1"`), whole}, ""},
		"chunks broken":    {handlers{brokenChunks, whole}, ""},
		"changed":          {handlers{cut("abX"), whole}, "changed while it was being downloaded"},
		"shrunk":           {handlers{cut("abcdefg"), whole}, "changed while it was being downloaded"},
		"another version":  {handlers{cut("abc", "ETag", `"1"`), answer(206, "def", "ETag", `"2"`, "Content-Range", "bytes 3-5/6")}, "changed while"},
		"short range":      {handlers{cut("abc", "ETag", `"1"`), answer(206, "d", "ETag", `"1"`, "Content-Range", "bytes 3-3/6")}, "not asked for"},
		"unasked range":    {handlers{answer(206, "abc", "Content-Range", "bytes 0-2/6")}, "not asked for"},
		"always cut":       {handlers{cut("abc")}, "/log: cannot be downloaded: the connection was cut short"},
		"down":             {handlers{answer(500, "secret")}, "cannot be downloaded: the server answered 500"},
		"busy for an hour": {handlers{answer(429, "", "Retry-After", "3600"), whole}, "the server answered 429"},
		"refused":          {handlers{answer(403, "secret"), whole}, "403 Forbidden; give its host a header in CINCH_HTTP_HEADERS"},
		"missing":          {handlers{answer(404, ""), whole}, "404 Not Found"},
		"not ready":        {handlers{answer(202, "abc")}, "202 Accepted"},
		"empty":            {handlers{answer(200, "")}, "/log: is empty"},
		"sign-in page":     {handlers{answer(200, "<html>")}, "is a web page"},
		"paged":            {handlers{answer(200, "abc", "Link", `<?page=2>; rel="next"`)}, "first of several pages"},
		"no end":           {handlers{noEnd}, "does not say where the data ends"},
		"circles":          {handlers{answer(302, "", "Location", "?secret")}, "redirects in circles"},
		"bad redirect":     {handlers{answer(302, "", "Location", "/%zz?secret")}, "an address that is not valid"},
	} {
		t.Run(name, func(t *testing.T) {
			address := strings.Replace(serve(t, c.handlers...), "://", "://me:secret@", 1) + "/log?sig=secret#secret"
			if got := run(t, Options{}, address); c.failure == "" {
				got.read(t, "abcdef")
			} else {
				got.failed(t, c.failure)
			}
		})
	}
}

func TestWaitsGrowAndFollowTheServer(t *testing.T) {
	got := run(t, Options{}, serve(t, answer(503, ""), answer(429, "", "Retry-After", "30"), answer(503, "")))
	if want := []time.Duration{250 * time.Millisecond, 30 * time.Second, 4 * time.Second}; !slices.Equal(got.waits, want) {
		t.Errorf("waited %v, want %v", got.waits, want)
	}
}

// limitedWriter breaks the connection after some bytes.
type limitedWriter struct {
	http.ResponseWriter
	left int
}

func (l *limitedWriter) WriteHeader(status int) {
	if l.left > 0 {
		l.ResponseWriter.WriteHeader(status)
	}
}

func (l *limitedWriter) Write(p []byte) (int, error) {
	n, _ := l.ResponseWriter.Write(p[:min(len(p), l.left)])
	if l.left -= n; n < len(p) {
		return n, io.ErrShortWrite
	}
	return n, nil
}

func TestALongDownloadSurvivesManyBreaks(t *testing.T) {
	content := strings.Repeat("0123456789", attempts*headway/5)
	run(t, Options{}, serve(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("ETag", `"1"`)
		http.ServeContent(&limitedWriter{w, headway + 1}, r, "", time.Time{}, strings.NewReader(content))
	})).read(t, content)
}

func TestASilentServerIsGivenUpOn(t *testing.T) {
	impatient := func(w *walker) { w.patience, w.network.ResponseHeaderTimeout = time.Millisecond, time.Minute }
	runWith(t, Options{}, impatient, serve(t, func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})).failed(t, "nothing arrived for 1ms")

	impatient = func(w *walker) { w.network.ResponseHeaderTimeout = time.Millisecond }
	runWith(t, Options{}, impatient, serve(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })).failed(t, "timeout")
}

func TestHeadersGoOnlyToTheirOwnHost(t *testing.T) {
	storage := serve(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "got %q", r.Header.Get("Authorization")+r.Header.Get("X-Key")+r.Referer())
	})
	front := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") == "Bearer secret" && r.Header.Get("X-Key") == "secret: 2" {
			http.Redirect(w, r, storage, http.StatusFound)
		}
	})
	headers := fmt.Sprintf("%s Authorization: Bearer secret\r\n\n  %s/ x-key:secret: 2\n", strings.TrimPrefix(front, "http://"), front)
	o := Options{Getenv: env(headersVariable, headers, "GITHUB_TOKEN", "ghs_1", "INPUT_TOKEN", "ghs_1")}
	run(t, o, front+"?sig=secret", storage).read(t, `got "" got ""`)

	run(t, Options{Getenv: env(headersVariable, "\nAuthorization: Bearer secret")}, front).failed(t, "CINCH_HTTP_HEADERS:2: the line is not of the form")
}

func TestEncryptionIsRequired(t *testing.T) {
	plain := serve(t, answer(200, "abc"))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/away" {
			http.Redirect(w, r, plain, http.StatusFound)
		}
		fmt.Fprint(w, "abc")
	}))
	server.EnableHTTP2, server.Config.ErrorLog = true, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	trusting := func(w *walker) { w.network = server.Client().Transport.(*http.Transport) }

	runWith(t, Options{}, trusting, server.URL).read(t, "abc")
	runWith(t, Options{}, trusting, server.URL+"/away").failed(t, "redirects to an address that is not encrypted")
	run(t, Options{}, server.URL).failed(t, "SSL_CERT_FILE")
	if _, err := newWalker(t.Context(), Options{}, nil).listHTTPS("http://logs.invalid/a"); err == nil {
		t.Error("plain HTTP beyond loopback was accepted")
	}
}

func TestNameHidesSecrets(t *testing.T) {
	for spec, want := range map[string]string{
		"https://h/a%20b?sig=1#x":  "https://h/a%20b",
		"https://me:pw@h:8443/a@b": "https://h:8443/a@b",
		"https://me:p/w#?@h/a?s=1": "https://…",
		"https://h/%zz?sig=a@b":    "https://…",
		"artifact://log-?":         "artifact://log-?",
		"logs/what?.json":          "logs/what?.json",
	} {
		if got := Name(spec); got != want {
			t.Errorf("Name(%q) = %q, want %q", spec, got, want)
		}
	}
}
