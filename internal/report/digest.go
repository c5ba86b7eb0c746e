package report

import (
	"io"
	"maps"
	"slices"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/english"
)

type jsonDigest struct {
	Version    int          `json:"version"`
	Log        *jsonLog     `json:"log"`
	Principals int          `json:"principals"`
	Resources  int          `json:"resources"`
	Actions    []jsonAction `json:"actions"`
	Notes      []string     `json:"notes"`
}

type jsonAction struct {
	Action  string `json:"action"`
	Allowed int64  `json:"allowed"`
	Denied  int64  `json:"denied"`
}

// Digest says what a log holds. It names no entity but actions, so there is nothing to redact.
func Digest(w io.Writer, log *accesslog.Log, o Options) error {
	d := digestOf(log)
	switch o.format() {
	case FormatText:
		return write(w, d.text(log, o))
	case FormatMarkdown:
		return write(w, d.markdown(log, o))
	case FormatJSON:
		return writeJSON(w, d)
	default:
		return o.unknownFormat("digest", "text, json or markdown")
	}
}

func digestOf(log *accesslog.Log) jsonDigest {
	d := jsonDigest{Version: jsonVersion, Log: logJSON(log), Notes: log.Summary.Notes}
	isPrincipal, isResource := make([]bool, len(log.UIDs)), make([]bool, len(log.UIDs))
	actions := map[int32]jsonAction{}
	for _, r := range log.Requests {
		if !isPrincipal[r.Principal] {
			isPrincipal[r.Principal] = true
			d.Principals++
		}
		if !isResource[r.Resource] {
			isResource[r.Resource] = true
			d.Resources++
		}
		action := actions[r.Action]
		if r.Allowed {
			action.Allowed += r.Count
		} else {
			action.Denied += r.Count
		}
		actions[r.Action] = action
	}
	for _, i := range slices.Sorted(maps.Keys(actions)) {
		d.Actions = append(d.Actions, jsonAction{log.UIDs[i].String(), actions[i].Allowed, actions[i].Denied})
	}
	return d
}

func (d jsonDigest) facts(m markup, log *accesslog.Log) []fact {
	facts := coverage(m, log)
	facts[0].text += " from " + english.Count(log.Summary.Files, "file")
	facts = append(facts, fact{label: "Distinct", text: english.Count(len(log.Requests), "request") + " by " +
		english.Count(d.Principals, "principal") + " on " + english.Count(d.Resources, "resource")})
	if n := log.Summary.Repeated; n > 0 {
		facts = append(facts, fact{label: "Repeats", text: english.Count(n, "decision") + " that came again and counted once"})
	}
	if len(log.Summary.Formats) > 0 {
		facts = append(facts, fact{label: "Formats", text: tally(m, log.Summary.Formats)})
	}
	for _, note := range sentences(m, log.Summary.Notes) {
		facts = append(facts, fact{label: "Note", text: note})
	}
	return facts
}

func (d jsonDigest) text(log *accesslog.Log, o Options) string {
	p := newPage(o)
	p.facts("", d.facts(p.markup, log))
	p.gap()
	width := max(len("Allowed"), len(english.Number(max(log.Summary.Allowed, log.Summary.Denied))))
	p.line(p.paint(faint, padLeft("Allowed", width)+padLeft("Denied", width+2)+"  Action"))
	for _, a := range d.Actions {
		p.line(padLeft(english.Number(a.Allowed), width) + padLeft(english.Number(a.Denied), width+2) + "  " + p.name(a.Action))
	}
	return p.String()
}

func (d jsonDigest) markdown(log *accesslog.Log, o Options) string {
	var doc document
	doc.paragraph(essential, "## Log\n\n"+factList(d.facts(markdown, log)))
	doc.add(section{
		rank: useful, noun: "action", open: row("Action", "Allowed", "Denied") + row("---", "--:", "--:"),
		items: each(d.Actions, func(a jsonAction) string {
			return row(markdown.name(a.Action), english.Number(a.Allowed), english.Number(a.Denied))
		}),
	})
	return doc.render(o)
}
