package githubtest

import (
	"maps"
	"slices"
)

// Snapshot returns a function that puts the branches, pull requests and comments back as they are now.
// Ids and the clock go back too, so that a repeated run makes the same calls.
func (s *Server) Snapshot() (restore func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	saved := map[*Repository]Repository{}
	for _, r := range s.repos {
		saved[r] = r.clone()
	}
	lastID, clock := s.lastID, s.clock
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.lastID, s.clock = lastID, clock
		for r, was := range saved {
			*r = was.clone()
		}
	}
}

func (r *Repository) clone() Repository {
	twin := *r
	twin.branches, twin.pulls = maps.Clone(r.branches), slices.Clone(r.pulls)
	for i, p := range r.pulls {
		copied := *p
		copied.Pull = p.clone()
		twin.pulls[i] = &copied
	}
	return twin
}

func (p Pull) clone() Pull {
	p.Comments, p.LineComments, p.Reviews = slices.Clone(p.Comments), slices.Clone(p.LineComments), slices.Clone(p.Reviews)
	return p
}
