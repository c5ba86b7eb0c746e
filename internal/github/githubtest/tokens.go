package githubtest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// Actions is the login behind GITHUB_TOKEN.
const Actions = "github-actions[bot]"

// A Token says who calls and what they may do.
type Token struct {
	// Login is Actions if empty. One that ends in [bot] is an App's installation, any other a person's.
	Login string
	// Repo is the only private repository that it sees, and the only one that it writes; nil means all.
	Repo *Repository
	// Permissions such as "contents:read" and "pull-requests:write"; nil means all.
	Permissions []string
}

// AddToken returns the secret of a new token.
func (s *Server) AddToken(t Token) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	if t.Login == "" {
		t.Login = Actions
	}
	secret := fmt.Sprintf("ghs_fake%032d", s.nextID())
	s.tokens[secret] = &t
	return secret
}

func isBot(login string) bool { return strings.HasSuffix(login, "[bot]") }

func (t *Token) may(permission string, repo *Repository) bool {
	scope, level, _ := strings.Cut(permission, ":")
	if t.Repo != nil && t.Repo != repo {
		return level == "read" && scope != "actions"
	}
	return t.Permissions == nil || scope == "metadata" ||
		slices.Contains(t.Permissions, permission) || slices.Contains(t.Permissions, scope+":write")
}

// admit fills in the call's token and repository, or says why not.
func (s *Server) admit(c *call, permission string) (answer, bool) {
	if c.UserAgent() == "" {
		return refuse(http.StatusForbidden, "Request forbidden by administrative rules"), false
	}
	_, secret, _ := strings.Cut(c.Header.Get("Authorization"), " ")
	if c.token = s.tokens[secret]; c.token == nil {
		return refuse(http.StatusUnauthorized, "Bad credentials"), false
	}
	if c.PathValue("repo") == "" {
		return answer{}, true
	}
	c.repo = s.repository(c.PathValue("owner") + "/" + c.PathValue("repo"))
	if c.repo == nil || (!c.repo.public && c.token.Repo != nil && c.token.Repo != c.repo) {
		return notFound(), false
	}
	if !c.token.may(permission, c.repo) {
		return refuse(http.StatusForbidden, "Resource not accessible by integration"), false
	}
	return answer{}, true
}

// user is the API's simple-user.
func (s *Server) user(login string) object {
	key := strings.ToLower(login)
	if s.users[key] == 0 {
		s.users[key] = s.nextID()
	}
	kind, api := "User", s.URL+"/users/"+strings.NewReplacer("[", "%5B", "]", "%5D").Replace(login)
	if isBot(login) {
		kind = "Bot"
	}
	if s.brief {
		return object{"login": login, "id": s.users[key], "type": kind}
	}
	return object{
		"login": login, "id": s.users[key], "node_id": fmt.Sprint("U_", s.users[key]), "type": kind, "site_admin": false,
		"avatar_url": fmt.Sprint(s.WebURL, "/avatars/u/", s.users[key]), "gravatar_id": "",
		"url": api, "html_url": s.WebURL + "/" + strings.TrimSuffix(login, "[bot]"),
		"followers_url": api + "/followers", "following_url": api + "/following{/other_user}",
		"gists_url": api + "/gists{/gist_id}", "starred_url": api + "/starred{/owner}{/repo}",
		"subscriptions_url": api + "/subscriptions", "organizations_url": api + "/orgs", "repos_url": api + "/repos",
		"events_url": api + "/events{/privacy}", "received_events_url": api + "/received_events",
	}
}
