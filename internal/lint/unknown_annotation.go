package lint

import (
	"strings"

	"github.com/cedar-cinch/cinch/internal/diag"
)

var unknownAnnotation = Check{
	Name: "unknown-annotation", Severity: diag.SeverityWarning,
	Summary: "A `@cinch` annotation that cinch does not understand",
	run: func(p *pass) {
		for _, r := range p.written {
			for _, annotation := range r.Annotations {
				if strings.EqualFold(annotation.Key, "cinch") && !r.Exempt() {
					p.flag(r, annotation.Span, "cinch knows only `@cinch(\"off\")`, so this has no effect and the rule may be tightened; correct or remove it").
						replace(annotation.Span, `@cinch("off")`)
				}
			}
		}
	},
}
