package report

import (
	"io"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// Check shows what a change to the policies does.
func Check(w io.Writer, c *workspace.Checking, o Options) error {
	v := viewChecking(c, o)
	plain := newPage(Options{}).markup
	switch o.format() {
	case FormatText:
		return write(w, v.text())
	case FormatJSON:
		return writeJSON(w, v.json())
	case FormatMarkdown:
		return write(w, v.document(v.files.fixBlock).render(o))
	case FormatSARIF:
		return writeJSON(w, sarif("check", each(v.Findings, v.sarifResult), v.notes(plain), o))
	case FormatGitHub:
		// A step has room for few annotations, so they go to what the change brought.
		regressions, _ := v.older()
		return write(w, annotations(append(v.findings(true), regressions...), append(v.notes(plain), v.headline()+".", v.verdict())))
	default:
		return o.unknownFormat("check", findingFormats)
	}
}

// A checking is the view of a workspace.Checking.
type checking struct {
	compare.Result
	log     *accesslog.Log
	base    string
	failed  bool
	files   sources
	options Options
}

func viewChecking(c *workspace.Checking, o Options) *checking {
	v := &checking{Result: *c.Result, log: c.Log, base: c.Base, failed: c.Failed(), files: sourcesOf(c.Files), options: o}
	if !o.Redact {
		return v
	}
	v.Findings = each(v.Findings, func(f compare.Finding) compare.Finding { f.Finding = redactFinding(f.Finding); return f })
	v.Gained, v.Lost, v.KeptGrants = redactAccess(v.Gained), redactAccess(v.Lost), redactAccess(v.KeptGrants)
	v.Broken, v.Unblocked, v.KeptRequests = redactRequests(v.Broken), redactRequests(v.Unblocked), redactRequests(v.KeptRequests)
	v.Tighter = each(v.Tighter, redactChange)
	v.Notes = append(slices.Clip(v.Notes), redactionNote)
	return v
}

func redactAccess(a *compare.Access) *compare.Access {
	if a == nil {
		return nil
	}
	redacted := *a
	redacted.Examples = nil
	redacted.Groups = each(a.Groups, func(g compare.AccessGroup) compare.AccessGroup { g.Examples = nil; return g })
	return &redacted
}

func redactRequests(r *compare.Requests) *compare.Requests {
	if r == nil {
		return nil
	}
	redacted := *r
	redacted.Examples = nil
	redacted.Groups = each(r.Groups, func(g compare.RequestGroup) compare.RequestGroup { g.Examples = nil; return g })
	return &redacted
}

// findings returns those that the change introduced, or those that the base has too.
func (v *checking) findings(introduced bool) []diag.Finding {
	var findings []diag.Finding
	for _, f := range v.Findings {
		if f.Introduced == introduced {
			findings = append(findings, f.Finding)
		}
	}
	return findings
}

// older splits the findings that the base has too. Somebody may be locked out by a regression, so reports
// give those a place of their own.
func (v *checking) older() (regressions, others []diag.Finding) {
	for _, f := range v.findings(false) {
		if f.Check == "denied-by-tightening" {
			regressions = append(regressions, f)
		} else {
			others = append(others, f)
		}
	}
	return regressions, others
}

const regressionsTitle, regressionsAside = "Denied by an earlier tightening", "not by this change, so the check does not fail for it"

func (v *checking) sarifResult(f compare.Finding) sarifResult {
	result := v.files.sarifResult(f.Finding)
	result.Baseline = "unchanged"
	if f.Introduced {
		result.Baseline = "new"
	}
	return result
}
