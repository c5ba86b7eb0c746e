package store

import (
	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/schema"
)

// A Violation is one way in which entities of one type break the schema.
type Violation struct {
	Type types.EntityType
	// Problem is a clause such as `lacks the required attribute "owner"`. It holds no ids or values.
	Problem string
	Count   int
	// Example is the first of the entities.
	Example types.EntityUID
}

// Violations checks the entities against a schema. The result is sorted by type and example.
func (s *Store) Violations(against *schema.Schema) []Violation {
	var violations []Violation
	for _, t := range s.types {
		index := map[string]int{}
		for _, uid := range s.byType[t] {
			for _, problem := range against.CheckEntity(s.entities[s.index[uid]]) {
				if _, known := index[problem]; !known {
					index[problem] = len(violations)
					violations = append(violations, Violation{Type: t, Problem: problem, Example: uid})
				}
				violations[index[problem]].Count++
			}
		}
	}
	return violations
}
