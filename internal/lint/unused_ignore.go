package lint

import (
	"slices"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

var unusedIgnore = Check{
	Name: "unused-ignore", Severity: diag.SeverityWarning, wholeSet: true,
	Summary: "An ignore comment that silences nothing",
	run: func(p *pass) {
		for _, ig := range p.ignores.all {
			if len(ig.checks) == 0 {
				p.flagFile(ig.file, ig.comment, "this comment names no check, so it silences nothing; write `// cinch:ignore CHECK reason`")
			}
			for _, name := range ig.checks {
				flagIgnored(p, ig, name)
			}
		}
	},
}

func flagIgnored(p *pass, ig *ignore, name string) {
	switch {
	case !slices.Contains(p.checkNames, name):
		remedy := "name one that docs/lint.md lists"
		if meant, ok := diag.Nearest(name, p.checkNames); ok {
			remedy = "did you mean " + policy.Quote(meant) + "?"
		}
		p.flagFile(ig.file, ig.comment, "there is no check %s, so this comment does not silence it; %s", policy.Quote(name), remedy)
	case p.ignores.settled[name] && !ig.used[name]:
		f := p.flagFile(ig.file, ig.comment, "%s finds nothing here, so this comment could only hide a later mistake; remove it", policy.Quote(name))
		// A schema's text has lost its encoding, so it cannot be written back.
		if len(ig.checks) == 1 && len(ig.file.Rules) > 0 {
			f.mend("Remove the comment", removal(ig.file, ig.comment))
		}
	}
}
