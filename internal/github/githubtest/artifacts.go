package githubtest

// artifacts holds the workflow runs and what they uploaded.
type artifacts struct{}

func (s *Server) routeArtifacts() {}
