package lint

import (
	"fmt"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// A finding is a diag.Finding in the making.
type finding struct {
	diag.Finding
	offset int
}

// flag reports a place in a rule.
func (p *pass) flag(r *policy.Rule, span diag.Span, format string, args ...any) *finding {
	f := p.flagFile(r.File, span, format, args...)
	f.Rule = r.Name
	return f
}

// flagRule reports a rule as a whole, at its head, or a link at its entry in the file of links.
func (p *pass) flagRule(r *policy.Rule, format string, args ...any) *finding {
	if r.Template == nil {
		return p.flag(r, r.Head, format, args...)
	}
	f := p.flagFile(p.set.Links, r.LinkSpan, format, args...)
	f.Rule = r.Name
	return f
}

func (p *pass) flagFile(file *policy.File, span diag.Span, format string, args ...any) *finding {
	end := file.Position(span.End)
	f := &finding{offset: span.Start, Finding: diag.Finding{
		Message: fmt.Sprintf(format, args...), Position: file.Position(span.Start), EndLine: end.Line, EndColumn: end.Column,
	}}
	p.pending = append(p.pending, f)
	return f
}

// flagFault reports a fault with what follows from it.
func (p *pass) flagFault(r *policy.Rule, fault policy.Fault, consequence string) *finding {
	f := p.flag(r, fault.Expr.Span, "%s, so %s; %s", fault.What, consequence, fault.Remedy)
	if fault.Mend != nil {
		f.replace(fault.Mend.Span, fault.Mend.Text)
	}
	return f
}

// lower gives a finding less than its check's severity. A severity that the user has set still wins.
func (f *finding) lower(severity diag.Severity) *finding {
	f.Severity = severity
	return f
}

// replace offers an edit that may change decisions.
func (f *finding) replace(span diag.Span, text string) {
	title := "Write " + policy.Quote(text)
	if text == "" {
		title = "Remove it"
	}
	f.Fix = &diag.Fix{Title: title, Edits: []diag.Edit{{Span: span, Text: text}}}
}

// mend offers an edit that cannot change a decision.
func (f *finding) mend(title string, edit diag.Edit) {
	f.Fix = &diag.Fix{Title: title, Edits: []diag.Edit{edit}, Safe: true}
}

// naming puts an example from the data in place of the message's "{example}", and keeps a version without it.
func (f *finding) naming(example string) *finding {
	at := strings.LastIndex(f.Message, examplePlace)
	before, after := f.Message[:at], f.Message[at+len(examplePlace):]
	f.Message, f.Redacted = before+example+after, before+after
	return f
}

const examplePlace = "{example}"

// flagData reports something about the entities of a type, at its declaration if it has one.
func (p *pass) flagData(t types.EntityType, format string, args ...any) *finding {
	if p.declarations != nil {
		if _, declared := p.declarations.types[t]; declared {
			return p.flagType(t, format, args...)
		}
	}
	return p.flagSource(p.EntitySource, format, args...)
}

// flagSource reports a file as a whole: the named one, or else the first of the policies.
func (p *pass) flagSource(name, format string, args ...any) *finding {
	if name == "" && len(p.set.Files) > 0 {
		name = p.set.Files[0].Path
	}
	f := &finding{Finding: diag.Finding{Message: fmt.Sprintf(format, args...), Position: diag.Position{File: name}}}
	p.pending = append(p.pending, f)
	return f
}
