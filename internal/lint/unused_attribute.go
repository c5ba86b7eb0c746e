package lint

import (
	"maps"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unusedAttribute = Check{
	Name: "unused-attribute", Severity: diag.SeverityNote, Needs: needsSchema, wholeSet: true,
	Summary: "An entity's attribute that no rule reads",
	run: func(p *pass) {
		read := map[policy.Attribute]bool{}
		for _, r := range p.written {
			if p.broken(r) {
				return // Once mended, it may read any of them.
			}
			maps.Copy(read, p.analysis(r).Reads)
		}
		// A type that is unused as a whole has its own finding.
		for _, t := range slices.Sorted(maps.Keys(p.usedTypes())) {
			var unread []string
			for _, name := range slices.Sorted(maps.Keys(p.declared.Attributes(t))) {
				if !read[policy.Attribute{Type: t, Name: name}] {
					unread = append(unread, policy.Quote(string(name)))
				}
			}
			if len(unread) > 0 {
				p.flagType(t, "no rule reads %s of %s, so a condition may be missing; if none is, the application need not pass this data",
					strings.Join(unread, ", "), quoteType(t))
			}
		}
	},
}
