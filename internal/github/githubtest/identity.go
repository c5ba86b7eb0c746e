package githubtest

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
)

func (s *Server) routeIdentity() {
	s.handle("GET /user", "", func(c *call) answer {
		if isBot(c.token.Login) {
			return refuse(http.StatusForbidden, "Resource not accessible by integration")
		}
		user := s.user(c.token.Login)
		for _, field := range strings.Fields("name company blog location email hireable bio") {
			user[field] = nil
		}
		for _, count := range strings.Fields("public_repos public_gists followers following") {
			user[count] = 0
		}
		user["created_at"], user["updated_at"] = s.clock, s.clock
		return ok(user)
	})
	s.handle("GET /repos/{owner}/{repo}/collaborators/{username}/permission", "metadata:read", func(c *call) answer {
		login, outsider := c.PathValue("username"), "none"
		if c.repo.public {
			outsider = "read"
		}
		level, user := cmp.Or(c.repo.access[strings.ToLower(login)], outsider), s.user(login)
		user["role_name"] = level
		return ok(object{"permission": level, "role_name": level, "user": user})
	})
	s.handle("POST /graphql", "", s.graphQL)
}

// graphQL knows the viewer query and the updateRefs mutation.
func (s *Server) graphQL(c *call) answer {
	var in struct {
		Query     string
		Variables map[string]string
	}
	if s.limits.NoGraphQL || !c.decode(&in) {
		return notFound()
	}
	fail := func(kind, message string) answer {
		return ok(object{"data": nil, "errors": []object{{"type": kind, "message": message}}})
	}
	if strings.Contains(in.Query, "viewer") {
		return ok(object{"data": object{"viewer": object{"login": c.token.Login}}})
	}
	// argument returns the value of the variable that an input field is given.
	argument := func(field string) string {
		_, rest, _ := strings.Cut(in.Query, field+": $")
		name, _, _ := strings.Cut(rest, ",")
		return in.Variables[name]
	}
	for _, r := range s.repos {
		if !strings.Contains(in.Query, "updateRefs") || fmt.Sprint("R_", r.ID) != argument("repositoryId") {
			continue
		}
		branch, isBranch := strings.CutPrefix(argument("name"), "refs/heads/")
		before, after := argument("beforeOid"), argument("afterOid")
		switch {
		case !c.token.may("contents:write", r):
			return fail("FORBIDDEN", "Resource not accessible by integration")
		case !isBranch || s.git.commits[after] == nil || (before != "" && r.branches[branch] != before):
			return fail("UNPROCESSABLE", "Something went wrong while executing your query")
		}
		r.move(branch, after)
		return ok(object{"data": object{"updateRefs": object{"clientMutationId": nil}}})
	}
	return fail("NOT_FOUND", "Could not resolve to a node")
}
