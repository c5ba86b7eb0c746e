package store

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// Ancestors returns an entity's parents, their parents and so on, sorted. They need not be in the store.
func (s *Store) Ancestors(uid types.EntityUID) []types.EntityUID {
	i, ok := s.index[uid]
	if !ok || s.entities[i].Parents.Len() == 0 {
		return nil
	}
	if known := s.ancestors[i].Load(); known != nil {
		return *known
	}
	found := s.entities[i].Parents.Slice()
	seen := make(map[types.EntityUID]bool)
	for _, parent := range found {
		seen[parent] = true
	}
	for next := 0; next < len(found); next++ {
		e, _ := s.Get(found[next])
		for parent := range e.Parents.All() {
			if !seen[parent] {
				seen[parent] = true
				found = append(found, parent)
			}
		}
	}
	slices.SortFunc(found, schema.CompareUIDs)
	found = slices.Clip(found)
	s.ancestors[i].Store(&found)
	return found
}

// refuseCycles peels off entities without children until only cycles and what lies above them are left.
func (s *Store) refuseCycles() error {
	parents := make([][]int32, len(s.entities))
	children := make([]int, len(s.entities))
	for i, e := range s.entities {
		for parent := range e.Parents.All() {
			if p, ok := s.index[parent]; ok {
				parents[i] = append(parents[i], p)
				children[p]++
			}
		}
	}
	peeled := make([]int32, 0, len(s.entities))
	for i, n := range children {
		if n == 0 {
			peeled = append(peeled, int32(i))
		}
	}
	for next := 0; next < len(peeled); next++ {
		for _, p := range parents[peeled[next]] {
			if children[p]--; children[p] == 0 {
				peeled = append(peeled, p)
			}
		}
	}
	if len(peeled) == len(s.entities) {
		return nil
	}
	// Each entity that is left has a child that is left, so walking down must come round.
	child := map[int32]int32{}
	var start int32
	for i, n := range children {
		if n > 0 {
			start = int32(i)
			for _, p := range parents[i] {
				child[p] = start
			}
		}
	}
	var path []types.EntityUID
	visited := map[int32]bool{}
	for ; !visited[start]; start = child[start] {
		visited[start] = true
		path = append(path, s.entities[start].UID)
	}
	path = append(path, s.entities[start].UID)
	cycle := path[slices.Index(path, s.entities[start].UID):]
	slices.Reverse(cycle)
	return cycleError(cycle)
}

func cycleError(cycle []types.EntityUID) error {
	const shown = 6
	var names []string
	for _, uid := range cycle[:min(len(cycle), shown)] {
		names = append(names, uid.String())
	}
	if len(cycle) > shown {
		names[shown-1] = "… in " + names[0]
	}
	return &diag.Error{
		Problem: fmt.Sprintf("the entities' parents form a cycle (%s), which Cedar refuses", strings.Join(names, " in ")),
		Remedy:  "remove one of these parents",
	}
}
