package githubtest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"
)

// An object is JSON on its way out.
type object = map[string]any

// A call is a request that has been let in.
type call struct {
	*http.Request
	server *Server
	route  string
	body   []byte
	token  *Token
	// repo is nil where the path names none.
	repo *Repository
}

// An answer has a body that is encoded as JSON, or none.
type answer struct {
	status  int
	header  http.Header
	body    any
	encoded []byte
}

func ok(body any) answer      { return answer{status: http.StatusOK, body: body} }
func created(body any) answer { return answer{status: http.StatusCreated, body: body} }
func notFound() answer        { return refuse(http.StatusNotFound, "Not Found") }

func refuse(status int, message string) answer {
	if message == "" {
		message = http.StatusText(status)
	}
	return answer{status: status, body: object{
		"message": message, "documentation_url": "https://docs.github.com/rest", "status": strconv.Itoa(status),
	}}
}

// invalid is a 422 with its reason among the errors.
func invalid(resource, message string) answer {
	return answer{status: http.StatusUnprocessableEntity, body: object{
		"message": "Validation Failed", "documentation_url": "https://docs.github.com/rest", "status": "422",
		"errors": []object{{"resource": resource, "code": "custom", "message": message}},
	}}
}

// decode reads the request's body. A field that the call does not have fails the test, since GitHub
// would silently ignore it.
func (c *call) decode(into any) bool {
	d := json.NewDecoder(bytes.NewReader(c.body))
	d.DisallowUnknownFields()
	err := d.Decode(into)
	if err != nil {
		c.server.t.Errorf("githubtest: %s %s: %v", c.Method, c.route, err)
	}
	return err == nil
}

// number returns a numeric part of the path, or 0.
func (c *call) number(name string) int64 {
	n, _ := strconv.ParseInt(c.PathValue(name), 10, 64)
	return n
}

// page returns the part of a listing that the call asks for, never nil, and its Link header.
func page[T any](c *call, all []T) ([]T, http.Header) {
	const defaultSize, maxSize = 30, 100
	query := c.URL.Query()
	size, _ := strconv.Atoi(query.Get("per_page"))
	if size <= 0 {
		size = defaultSize
	}
	size = min(size, maxSize)
	n, _ := strconv.Atoi(query.Get("page"))
	n = max(n, 1)
	header := http.Header{}
	if last := (len(all) + size - 1) / size; n < last {
		link := func(n int, rel string) string {
			query.Set("page", strconv.Itoa(n))
			return fmt.Sprintf("<%s%s?%s>; rel=%q", c.server.WebURL, c.URL.Path, query.Encode(), rel)
		}
		header.Set("Link", strings.Join([]string{link(n+1, "next"), link(last, "last")}, ", "))
	}
	return append([]T{}, all[min((n-1)*size, len(all)):min(n*size, len(all))]...), header
}

// list answers with one page of a listing that is a plain array.
func list[T any](c *call, all []T, show func(T) object) answer {
	items, header := page(c, all)
	shown := make([]object, len(items))
	for i, item := range items {
		shown[i] = show(item)
	}
	return answer{status: http.StatusOK, header: header, body: shown}
}
