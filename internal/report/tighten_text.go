package report

import (
	"strings"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

func (v *tightening) text() string {
	p := newPage(v.options)
	p.wrap("", p.strong(v.headline()))
	if claim, counts, clean := v.safety(); len(v.Changes) > 0 {
		tone := yellow
		if clean {
			tone = green
		}
		p.wrap("", p.paint(tone, claim)+" "+counts)
	}
	if len(v.proposals()) > 0 {
		p.wrap("", p.paint(faint, grantMeans))
	}
	if warnings := v.warnings(p.markup); len(warnings) > 0 {
		p.heading("Warnings", "")
		p.facts("  ", warnings)
	}
	p.proposals("Changes", "", v.Changes)
	p.proposals("Suggestions", "written only if you accept them", v.Suggestions)
	p.bullets("Unused rules", "they allow no logged request; delete those that are not for rare needs", v.unusedRules(p.markup))
	p.coverage(v.log)
	p.bullets("Notes", "", v.notes(p.markup))
	p.gap()
	v.nextSteps(p)
	return strings.TrimRight(p.String(), "\n") + "\n"
}

func (p *page) proposals(title, aside string, changes []tighten.Change) {
	if len(changes) == 0 {
		return
	}
	p.heading(title, aside)
	for _, c := range changes {
		p.proposal("  ", c)
		p.facts("    ", impact(p.markup, c, 1))
	}
}

// proposal shows a condition in the rule that it joins.
func (p *page) proposal(indent string, c tighten.Change) {
	// Strong evidence does not answer the reason for holding back, so a suggestion does not lead with it.
	standing, added := confidence(c), green
	if isSuggestion(c) {
		standing, added = "held back", yellow
	}
	p.gap()
	p.line(indent + p.paint(cyan, c.ID) + "  " + p.strong(p.name(c.Rule.Name)) + "  " +
		p.paint(faint, p.name(place(c.Position()))+", "+standing))
	for _, line := range ruleLines(c.Rule) {
		p.line(indent + "    " + p.code(line))
	}
	p.line(indent + "  " + p.paint(added, "+ "+p.code(clause(c))))
}

func (v *tightening) nextSteps(p *page) {
	if v.options.InAction {
		return
	}
	var steps []string
	switch n := len(v.Changes); {
	case n > 0 && v.written:
		files := each(v.Files, func(r policy.Rewrite) string { return p.name(r.File.Path) })
		p.wrap("", p.strong("Wrote "+english.Count(n, "change")+" to "+list(files)+"."))
	case n > 0:
		steps = append(steps, "Nothing is written yet: add --write to apply "+agree(n, "the change.", "the changes."))
	}
	if len(v.Suggestions) > 0 {
		steps = append(steps, "A suggestion may lock people out. If you know that one will not, add "+p.code("--accept ID")+".")
	}
	// A written change has become part of its rule, and can no longer be explained.
	explainable := v.proposals()
	if v.written {
		explainable = v.Suggestions
	}
	if len(explainable) > 0 {
		command := "cinch explain " + explainable[0].ID
		if dir := v.options.Dir; dir != "" && dir != "." {
			command += " " + shellWord(dir)
		}
		steps = append(steps, "For the evidence and who loses what, run "+p.code(command))
	}
	for _, step := range steps {
		p.wrap("", step)
	}
}

func shellWord(s string) string {
	if !strings.ContainsAny(s, " \t\n'\"\\$`&|;<>()*?[]{}#!~") {
		return s
	}
	return "'" + strings.ReplaceAll(s, "'", `'\''`) + "'"
}
