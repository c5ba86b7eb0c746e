package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var duplicateID = Check{
	Name: "duplicate-id", Severity: diag.SeverityError,
	Summary: "Two rules with one `@id`",
	run: func(p *pass) {
		first := map[string]*policy.Rule{}
		for _, r := range p.written {
			earlier, taken := first[r.Name]
			if !taken {
				first[r.Name] = r
				continue
			}
			span := r.Head
			if id, ok := r.Annotation("id"); ok {
				span = id.Span
			}
			p.flag(r, span, "%s has this id too, so the Cedar CLI rejects the set and a library may keep only one of the two; give each its own", mention(earlier))
		}
	},
}
