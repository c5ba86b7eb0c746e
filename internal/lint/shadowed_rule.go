package lint

import (
	"github.com/cedar-cinch/cinch/internal/diag"
)

var shadowedRule = Check{
	Name: "shadowed-rule", Severity: diag.SeverityWarning, uses: []string{needsSchema},
	Summary: "A rule that another of the same effect provably covers",
	run: func(p *pass) {
		for _, r := range p.written {
			switch cover := p.related().cover[r]; {
			case cover == nil:
			case r.Permit():
				p.flagRule(r, "%s already allows all that this permit does, so its limits have no effect; narrow that rule or remove this one", mention(cover))
			default:
				p.flagRule(r, "%s already denies all that this forbid does, so it adds nothing; remove it, unless it is meant as a second line of defence",
					mention(cover)).lower(diag.SeverityNote)
			}
		}
	},
}
