package report

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/english"
)

// daysSpanned counts the days from the log's first to its last, both included.
func daysSpanned(s accesslog.Summary) int {
	if len(s.Days) == 0 {
		return 0
	}
	return daysBetween(s.Days[0].Date, s.Days[len(s.Days)-1].Date) + 1
}

// daysBetween works in seconds, since a Duration ends at 292 years and a wrong clock does not.
func daysBetween(from, to time.Time) int { return int((to.Unix() - from.Unix()) / (24 * 60 * 60)) }

// inLogs returns "in 30 days of logs".
func inLogs(log *accesslog.Log) string {
	if log == nil || len(log.Summary.Days) == 0 {
		return "in the logs"
	}
	return "in " + english.Count(len(log.Summary.Days), "day") + " of logs"
}

func decisions(s accesslog.Summary) string {
	return fmt.Sprintf("%s (%s allowed, %s denied)", english.Count(s.Allowed+s.Denied, "decision"), english.Number(s.Allowed), english.Number(s.Denied))
}

// period tells the days covered and the longest gap.
func period(s accesslog.Summary) string {
	switch len(s.Days) {
	case 0:
		return "unknown, since no record has a time"
	case 1:
		return date(s.From) + ", a single day"
	}
	text := date(s.From) + " to " + date(s.To)
	from, gap := s.LongestGap()
	if gap == 0 {
		return fmt.Sprintf("%s, %s with no gap", text, english.Count(len(s.Days), "day"))
	}
	return fmt.Sprintf("%s, records on %s of %s; the longest gap is %s from %s",
		text, english.Number(len(s.Days)), english.Count(daysSpanned(s), "day"), english.Count(gap, "day"), date(from))
}

// tally writes counts by name, as "a (3), b (1)".
func tally(m markup, counts map[string]int64) string {
	return strings.Join(each(slices.Sorted(maps.Keys(counts)), func(name string) string {
		return m.prose(clip(name, longestName)) + " (" + english.Number(counts[name]) + ")"
	}), ", ")
}

// byDay draws the decisions over time, a character for a day or, in a long log, for several.
func byDay(s accesslog.Summary) (chart, legend string) {
	const widest, silent = 92, '·' // a quarter of a year, day by day
	levels := []rune("▁▂▃▄▅▆▇█")
	span := daysSpanned(s)
	if span < 2 {
		return "", ""
	}
	step := (span + widest - 1) / widest
	totals := make([]int64, (span+step-1)/step)
	for _, day := range s.Days {
		totals[daysBetween(s.Days[0].Date, day.Date)/step] += day.Allowed + day.Denied
	}
	peak := slices.Max(totals)
	chart = string(each(totals, func(n int64) rune {
		if n == 0 {
			return silent
		}
		return levels[int(float64(n)/float64(peak)*float64(len(levels)-1)+0.5)]
	}))
	legend = "up to " + english.Number(peak) + " a day"
	if step > 1 {
		legend = "up to " + english.Number(peak) + " in " + english.Count(step, "day")
	}
	if strings.ContainsRune(chart, silent) {
		legend += ", " + string(silent) + " for none"
	}
	return chart, legend
}

// coverage tells what the log holds, so that a reader can judge what its silence is worth.
func coverage(m markup, log *accesslog.Log) []fact {
	if log == nil {
		return nil
	}
	s := log.Summary
	facts := []fact{{label: "Read", text: decisions(s)}, {label: "Period", text: period(s)}}
	if chart, legend := byDay(s); chart != "" {
		facts = append(facts, fact{label: "By day", text: m.code(chart) + " " + legend})
	}
	if len(s.Skipped) > 0 {
		facts = append(facts, fact{label: "Skipped", text: tally(m, s.Skipped)})
	}
	return facts
}

func (p *page) coverage(log *accesslog.Log) {
	if log != nil {
		p.heading("Log", "")
		p.facts("  ", coverage(p.markup, log))
	}
}

func (d *document) coverage(log *accesslog.Log) {
	if log != nil {
		facts := coverage(markdown, log)
		facts[0].label = "Log"
		d.paragraph(important, strings.Join(each(facts, factLine), "<br>"))
	}
}

// logLine is coverage in brief, for reports in which the log plays a smaller part.
func logLine(s accesslog.Summary) string {
	line := "Logs: " + decisions(s) + ". Period: " + period(s) + "."
	var skipped int64
	for _, n := range s.Skipped {
		skipped += n
	}
	if skipped > 0 {
		line += " Skipped " + english.Count(skipped, "record") + "."
	}
	return line
}
