package githubtest

import (
	"os"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

// Every other test of the fake relies on this check, so it must be able to fail.
func TestOpenAPICheckFindsDepartures(t *testing.T) {
	testenv.Require(t, os.Getenv(openAPIVariable) != "", "GitHub's OpenAPI description in "+openAPIVariable)
	d, err := loadDescription()
	if err != nil {
		t.Fatal(err)
	}
	const blob = `{"url":"https://example.com/b","sha":"3a0f"}`
	list := func(query, answer string) Exchange {
		return Exchange{Method: "GET", Route: "/repos/{o}/{r}/actions/artifacts", Path: "?" + query, Status: 200, Response: []byte(answer)}
	}
	post := func(request string, status int, answer string) Exchange {
		return Exchange{Method: "POST", Route: "/repos/{o}/{r}/git/blobs", Request: []byte(request), Status: status, Response: []byte(answer)}
	}
	for _, c := range []struct {
		exchange Exchange
		want     string
	}{
		{list("per_page=100&name=1", `{"total_count":0,"artifacts":[]}`), ""},
		{list("per_page=many", `{"total_count":0,"artifacts":[]}`), "the query: per_page"},
		{list("branch=main", `{"total_count":0,"artifacts":[]}`), "unknown parameters branch"},
		{list("", `{"total_count":0,"artifacts":null}`), "got null, want array"},
		{list("", `{"total_count":1,"artifacts":[{"id":1}]}`), "missing properties"},
		{post(`{"content":"a"}`, 201, blob), ""},
		{post(`{"content":"a"}`, 200, blob), "no such status"},
		{post(`{"content":1}`, 201, blob), "got number, want string"},
		{post(`{"content":"a","mode":"b"}`, 201, blob), "unknown field mode"},
		{post(``, 201, blob), "needs a body"},
		{Exchange{Method: "PUT", Route: "/repos/{o}/{r}/git/blobs"}, "no such operation"},
	} {
		err := d.check(c.exchange)
		if (err == nil) != (c.want == "") || (err != nil && !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s %s %s: got %v, want %q", c.exchange.Method, c.exchange.Path, c.exchange.Request, err, c.want)
		}
	}
}
