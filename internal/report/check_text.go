package report

func (v *checking) text() string {
	p := newPage(v.options)
	p.wrap("", p.strong(v.headline()+"."))
	if replayed := v.replayed(); replayed != "" {
		p.wrap("", replayed)
	}
	if changes := v.ruleChanges(p.markup); len(changes) > 0 {
		p.heading("Rules", "compared with "+p.name(v.base))
		p.facts("  ", changes)
	}
	for _, e := range v.effects(p.markup) {
		p.heading(p.paint(e.color, e.title), e.aside)
		for _, entry := range e.entries {
			p.wrap("  ", entry.text)
			for _, example := range entry.examples {
				p.wrap("    ", example)
			}
		}
	}
	if introduced := v.findings(true); len(introduced) > 0 {
		p.heading("Findings", "introduced by this change")
		for _, f := range introduced {
			p.finding(f, v.files)
		}
	}
	regressions, old := v.older()
	if len(regressions) > 0 {
		p.heading(regressionsTitle, regressionsAside)
		for _, f := range regressions {
			p.finding(f, v.files)
		}
	}
	if len(old) > 0 {
		p.heading("Older findings", "the base has them too, so they do not fail the check")
		for _, f := range old {
			p.findingLine(f)
		}
	}
	p.gap()
	for _, note := range v.notes(p.markup) {
		p.wrap("", p.paint(faint, note))
	}
	if v.log != nil {
		p.wrap("", p.paint(faint, logLine(v.log.Summary)))
	}
	outcome := green
	if v.failed {
		outcome = red
	}
	p.wrap("", p.strong(p.paint(outcome, v.verdict())))
	return p.String()
}
