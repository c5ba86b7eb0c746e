package githubtest

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// openAPIVariable names GitHub's own description of its REST API, api.github.com.json of @octokit/openapi.
const openAPIVariable = "CINCH_GITHUB_OPENAPI"

// conform fails the test if an exchange departs from GitHub's description, where that is at hand. So every test
// that uses the fake also checks cinch's requests and the fake's answers against something that we did not write.
func (s *Server) conform(e Exchange) {
	if os.Getenv(openAPIVariable) == "" || testing.Short() || e.Route == "/graphql" {
		return
	}
	if s.brief {
		e.Faulted, e.Status, e.Response = true, 0, nil // Only the request is whole.
	}
	// Tests that replay a run make the same exchange many times.
	if _, seen := conformed.LoadOrStore(sha256.Sum256(fmt.Appendf(nil, "%s %s %s %d %s", e.Method, e.Path, e.Request, e.Status, e.Response)), true); seen {
		return
	}
	d, err := loadDescription()
	if err == nil {
		err = d.check(e)
	}
	if err != nil {
		s.t.Errorf("githubtest: %s %s departs from GitHub's OpenAPI description: %v", e.Method, e.Path, err)
	}
}

var conformed sync.Map

type description struct {
	root   object
	routes map[string]string // the description's paths, by shape

	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

const descriptionURL = "file:///openapi.json"

var pathParameter = regexp.MustCompile(`\{[^}]*\}`)

func shape(route string) string { return pathParameter.ReplaceAllString(route, "{}") }

var loadDescription = sync.OnceValues(func() (*description, error) {
	data, err := os.ReadFile(os.Getenv(openAPIVariable))
	if err != nil {
		return nil, err
	}
	doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	allowNulls(doc)
	d := &description{routes: map[string]string{}, compiler: jsonschema.NewCompiler()}
	d.root, _ = doc.(object)
	for route := range d.at("/paths").members() {
		d.routes[shape(route)] = route
	}
	d.compiler.DefaultDraft(jsonschema.Draft4) // the nearest to OpenAPI 3.0, and it checks formats
	return d, d.compiler.AddResource(descriptionURL, doc)
})

// allowNulls rewrites OpenAPI's nullable as JSON Schema.
func allowNulls(v any) {
	switch v := v.(type) {
	case []any:
		for _, item := range v {
			allowNulls(item)
		}
	case object:
		for _, member := range v {
			allowNulls(member)
		}
		if v["nullable"] == true {
			delete(v, "nullable")
			rest := maps.Clone(v)
			clear(v)
			v["anyOf"] = []any{object{"type": "null"}, rest}
		}
	}
}

// A node is a place in the description.
type node struct {
	d       *description
	pointer string
	value   any
}

func (d *description) at(pointer string) node {
	return node{d: d, value: d.root}.get(strings.Split(pointer, "/")[1:]...)
}

// get descends, following references. Its value is nil if there is no such place.
func (n node) get(keys ...string) node {
	for _, key := range keys {
		n.pointer += "/" + url.PathEscape(strings.ReplaceAll(key, "/", "~1"))
		if items, isList := n.value.([]any); isList {
			i, _ := strconv.Atoi(key)
			n.value = items[i]
		} else {
			n.value = n.members()[key]
		}
		if ref, isRef := n.members()["$ref"].(string); isRef {
			n = n.d.at(ref[1:])
		}
	}
	return n
}

func (n node) members() object {
	members, _ := n.value.(object)
	return members
}

func (n node) validate(instance any) error {
	n.d.mu.Lock()
	defer n.d.mu.Unlock()
	schema, err := n.d.compiler.Compile(descriptionURL + "#" + n.pointer)
	if err != nil {
		return err
	}
	return schema.Validate(instance)
}

func (n node) validateJSON(data []byte) error {
	instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return err
	}
	return n.validate(instance)
}

func (d *description) check(e Exchange) error {
	operation := d.at("/paths").get(d.routes[shape(e.Route)], strings.ToLower(e.Method))
	if operation.value == nil {
		return errors.New("there is no such operation")
	}
	if err := checkQuery(operation, e.Path); err != nil {
		return fmt.Errorf("the query: %w", err)
	}
	if err := checkRequest(operation.get("requestBody"), e.Request); err != nil {
		return fmt.Errorf("the request: %w", err)
	}
	if e.Faulted {
		return nil
	}
	if err := checkAnswer(operation, e); err != nil {
		return fmt.Errorf("the answer %d: %w", e.Status, err)
	}
	return nil
}

func checkQuery(operation node, path string) error {
	_, raw, _ := strings.Cut(path, "?")
	query, err := url.ParseQuery(raw)
	if err != nil {
		return err
	}
	parameters, _ := operation.get("parameters").value.([]any)
	for i := range parameters {
		parameter := operation.get("parameters", strconv.Itoa(i))
		name, _ := parameter.get("name").value.(string)
		schema := parameter.get("schema")
		switch {
		case parameter.get("in").value != "query":
			continue
		case !query.Has(name) && parameter.get("required").value == true:
			err = errors.New("is required")
		case !query.Has(name):
		case schema.get("type").value == "string":
			err = schema.validate(query.Get(name))
		default:
			err = schema.validateJSON([]byte(query.Get(name)))
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		query.Del(name)
	}
	if len(query) > 0 {
		return fmt.Errorf("unknown parameters %s", query.Encode())
	}
	return nil
}

func checkRequest(body node, data []byte) error {
	schema := body.get("content", "application/json", "schema")
	switch {
	case len(data) == 0 && body.get("required").value == true:
		return errors.New("it needs a body")
	case len(data) == 0:
		return nil
	case schema.value == nil:
		return errors.New("it takes no body")
	}
	instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
	if err != nil {
		return err
	}
	// The description allows unknown fields because GitHub ignores them, which would hide a mistake.
	if fields, isObject := instance.(object); isObject && schema.get("properties").value != nil {
		for name := range fields {
			if schema.get("properties", name).value == nil {
				return fmt.Errorf("unknown field %s", name)
			}
		}
	}
	return schema.validate(instance)
}

func checkAnswer(operation node, e Exchange) error {
	response := operation.get("responses", strconv.Itoa(e.Status))
	schema := response.get("content", "application/json", "schema")
	switch {
	case schema.value != nil:
		return schema.validateJSON(e.Response)
	case e.Status >= http.StatusBadRequest:
		// Operations do not list the refusals that they all share.
		return operation.d.at("/components/schemas/basic-error").validateJSON(e.Response)
	case response.value == nil:
		return errors.New("there is no such status")
	case len(e.Response) > 0:
		return errors.New("it has no body")
	default:
		return nil
	}
}
