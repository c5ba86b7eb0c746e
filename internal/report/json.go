package report

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/tighten"
)

// The types named json… are the wire format. Within a version, fields may be added but never changed or
// removed. An unknown value is null; a list is never null.
const jsonVersion = 1

type jsonLog struct {
	Allowed    int64            `json:"allowed"`
	Denied     int64            `json:"denied"`
	Distinct   int              `json:"distinct"`
	Skipped    map[string]int64 `json:"skipped"`
	Repeated   int64            `json:"repeated"`
	From       *string          `json:"from"`
	To         *string          `json:"to"`
	Days       *int             `json:"days"`
	LongestGap *jsonGap         `json:"longest_gap"`
	ByDay      []jsonDay        `json:"by_day"`
	Files      int              `json:"files"`
	Formats    map[string]int64 `json:"formats"`
}

type jsonGap struct {
	Days int     `json:"days"`
	From *string `json:"from"`
}

type jsonDay struct {
	Date    string `json:"date"`
	Allowed int64  `json:"allowed"`
	Denied  int64  `json:"denied"`
}

type jsonExample struct {
	Principal string `json:"principal"`
	Action    string `json:"action"`
	Resource  string `json:"resource"`
	// Context is Cedar's JSON, or null where it plays no part.
	Context jsontext.Value `json:"context"`
}

type jsonLogged struct {
	jsonExample
	Count int64   `json:"count"`
	First *string `json:"first"`
	Last  *string `json:"last"`
}

type jsonRequests struct {
	Requests int64        `json:"requests"`
	Examples []jsonLogged `json:"examples"`
}

func logJSON(log *accesslog.Log) *jsonLog {
	if log == nil {
		return nil
	}
	s := log.Summary
	out := &jsonLog{
		Allowed: s.Allowed, Denied: s.Denied, Distinct: len(log.Requests), Skipped: s.Skipped,
		From: timeJSON(s.From, time.RFC3339), To: timeJSON(s.To, time.RFC3339), Days: unlessZero(len(s.Days)),
		ByDay:    each(s.Days, func(d accesslog.Day) jsonDay { return jsonDay{date(d.Date), d.Allowed, d.Denied} }),
		Repeated: s.Repeated, Files: s.Files, Formats: s.Formats,
	}
	if len(s.Days) > 0 {
		from, days := s.LongestGap()
		out.LongestGap = &jsonGap{days, timeJSON(from, time.DateOnly)}
	}
	return out
}

func exampleJSON(e tighten.Example) jsonExample {
	out := jsonExample{Principal: e.Principal.String(), Action: e.Action.String(), Resource: e.Resource.String()}
	// A context that is not UTF-8 has no JSON, and is not worth losing the report for.
	if context, err := e.Context.MarshalJSON(); err == nil && e.Context.Len() > 0 {
		out.Context = context
	}
	return out
}

func requestsJSON(r tighten.Requests) jsonRequests {
	return jsonRequests{r.Count, each(r.Examples, func(e tighten.LoggedRequest) jsonLogged {
		return jsonLogged{exampleJSON(e.Example), e.Count, timeJSON(e.First, time.RFC3339), timeJSON(e.Last, time.RFC3339)}
	})}
}

func timeJSON(t time.Time, layout string) *string {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Format(layout))
}

func unlessZero[T comparable](value T) *T {
	var zero T
	if value == zero {
		return nil
	}
	return &value
}

func writeJSON[T any](w io.Writer, value T) error {
	data, err := json.Marshal(value, json.Deterministic(true), jsontext.WithIndent("  "), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return err
	}
	return write(w, inertJSON(string(data))+"\n")
}

// inertJSON escapes what JSON allows in a string but a terminal or a job's log would act on.
func inertJSON(text string) string {
	var b strings.Builder
	b.Grow(len(text))
	for _, r := range strings.ReplaceAll(text, "##[", `##\u005b`) {
		if r <= '~' || !safetext.Hidden(r) {
			b.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}
