package format

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// SecondsPerDay is the length of the days, in UTC, by which uses are counted.
const SecondsPerDay = 24 * 60 * 60

const (
	maxCount = 1 << 40
	maxTime  = 253402300799 // the end of the year 9999
)

// span reads when a record was written and how many uses it stands for.
func (d *Decoder) span(record rawjson.Value, f *fields, e envelope) (Span, *diag.Error) {
	s := Span{Count: 1}
	var err *diag.Error
	// What a wrapper has in the place of a time need not be one. Without a time, a record always counts.
	switch {
	case f[fTime].Present():
		if s.First, err = d.instant(f[fTime].Text()); err != nil {
			date := record.Get("date")
			if !date.Present() || date == f[fTime] {
				return s, err
			}
			// A table may have the date in one column and the time of day in another.
			if s.First, err = d.instant(slices.Concat(date.Text(), []byte(" "), f[fTime].Text())); err != nil {
				return s, err
			}
		}
	case e.time.Present():
		s.First, _ = d.instant(e.time.Text())
	case len(e.prefix) > 0:
		var quick bool
		if s.First, quick = d.date.parseUTC(bytes.TrimSpace(e.prefix)); !quick {
			s.First, _ = ParseTime(timeInPrefix.Find(e.prefix))
		}
	}
	if s.Last = s.First; f[fLastTime].Present() && s.First != 0 {
		if s.Last, err = d.instant(f[fLastTime].Text()); err != nil {
			return s, err
		}
		if s.Last < s.First || s.Last/SecondsPerDay != s.First/SecondsPerDay {
			return s, problem("a record's last_time is not later on the same day as its time", "write one record for each day in UTC")
		}
	}
	if f[fCount].Present() {
		count, err := strconv.ParseFloat(ungrouped(f[fCount]), 64)
		if s.Count = int64(count); err != nil || count < 1 || count > maxCount || count != math.Floor(count) {
			return s, problem("a record's count is not a whole number from 1 to 2^40", mendOrFilter)
		}
	}
	return s, nil
}

var groupedDigits = regexp.MustCompile(`^\d{1,3}([,.'\pZ]\d{3})+$`)

// ungrouped returns a number without the thousands separators that a spreadsheet gives it.
func ungrouped(v rawjson.Value) string {
	if text := v.Text(); v.Kind() != rawjson.String || len(text) < len("1,000") || !groupedDigits.Match(text) {
		return string(text)
	}
	return strings.Join(strings.FieldsFunc(string(v.Text()), func(r rune) bool { return r < '0' || r > '9' }), "")
}

var timeInPrefix = regexp.MustCompile(`\d{4}[-/]\d\d[-/]\d\d[T ]\d\d:\d\d:\d\d([.,]\d+)?( ?(Z|UTC|[+-]\d\d:?\d\d)\b)?|^\d{10}(\d{3}|\.\d+)?\b`)

// A cachedDate saves working out the same day for line after line.
type cachedDate struct {
	text [len(time.DateOnly)]byte
	unix int64
}

func (d *Decoder) instant(text []byte) (int64, *diag.Error) {
	if unix, ok := d.date.parseUTC(text); ok {
		return unix, nil
	}
	unix, ok := ParseTime(text)
	switch {
	case ok:
		return unix, nil
	case slashedDate.Match(text):
		return 0, problem("a date such as 3/1/2026 may put the day or the month first", "export times as 2026-03-01T10:00:00Z")
	}
	return 0, problem("a record's time cannot be read", "write it as 2026-03-01T10:00:00Z or in seconds since 1970, or name another field with log-fields time=PATH")
}

// parseUTC reads the commonest spelling, 2026-03-01T10:00:00Z with any fraction of a second.
func (c *cachedDate) parseUTC(text []byte) (int64, bool) {
	n := len(text)
	if n < len("2006-01-02T15:04:05Z") || text[n-1] != 'Z' || text[10] != 'T' || text[13] != ':' || text[16] != ':' {
		return 0, false
	}
	if n > 20 && (text[19] != '.' || len(bytes.TrimLeft(text[20:n-1], "0123456789")) > 0) {
		return 0, false
	}
	hour, minute, second := twoDigits(text[11:]), twoDigits(text[14:]), twoDigits(text[17:])
	if hour > 23 || minute > 59 || second > 59 {
		return 0, false
	}
	if date := [len(time.DateOnly)]byte(text); date != c.text || c.unix == 0 {
		day, err := time.Parse(time.DateOnly, string(date[:]))
		if err != nil || day.Unix() <= 0 {
			return 0, false
		}
		c.text, c.unix = date, day.Unix()
	}
	return c.unix + hour*3600 + minute*60 + second, true
}

func twoDigits(text []byte) int64 {
	if text[0]-'0' > 9 || text[1]-'0' > 9 {
		return 99
	}
	return int64(text[0]-'0')*10 + int64(text[1]-'0')
}

var (
	slashedDate = regexp.MustCompile(`^\d\d?[-/]\d\d?[-/]\d\d`)
	zoneName    = regexp.MustCompile(`( m=[+-][\d.]+| \([^)]*\)|\[[^\]]*\])$`)
)

var layouts = func() []string {
	all := []string{time.RFC3339}
	for _, date := range []string{"2006-01-02T", "2006-01-02 ", "2006/1/2 ", "2.1.2006 ", "02/Jan/2006:", "Mon, 2 Jan 2006 ", "Mon Jan 2 2006 ", "2 Jan 2006 ", "2-Jan-2006 ", "Jan 2, 2006 ", "Jan 2, 2006, ", "January 2, 2006 ", "2 January 2006 "} {
		for _, clock := range []string{"15:04:05", "15:04", "3:04:05 PM", "3:04 PM"} {
			for _, zone := range []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " -0700 MST", " UTC", " GMT", " GMT-0700"} {
				all = append(all, date+clock+zone)
			}
		}
		all = append(all, strings.TrimRight(date, "T ,:"))
	}
	return append(all, "20060102T150405Z0700", "20060102T150405", time.ANSIC, "Mon Jan _2 15:04:05 UTC 2006", time.RubyDate)
}()

// lastLayout is tried first, since a log keeps to one.
var lastLayout atomic.Int32

// ParseTime reads a time in any usual spelling as Unix seconds. Without a zone it is in UTC. What programs
// write for "no time", the year 1 or 1970, is 0.
func ParseTime(raw []byte) (unix int64, ok bool) {
	text := strings.TrimSpace(string(raw))
	if text == "" {
		return 0, false
	}
	if strings.Trim(text, "0123456789.eE+") == "" {
		// A spreadsheet shows a long number as 1.77902E+12, which no longer says when.
		digits := strings.IndexAny(text, "eE")
		if number, err := strconv.ParseFloat(text, 64); err == nil && (digits < 0 || digits > len("1.77902")) {
			return fromNumber(number)
		}
	}
	if t, err := time.Parse(layouts[lastLayout.Load()], text); err == nil {
		return sinceEpoch(t), true
	}
	text = zoneName.ReplaceAllString(text, "")
	if slashedDate.MatchString(text) {
		return parseSlashed(text)
	}
	return parseLayouts(text)
}

func parseLayouts(text string) (int64, bool) {
	const longest = 64
	if text == "" || len(text) > longest {
		return 0, false
	}
	first, upper := int(lastLayout.Load()), strings.ToUpper(text)
	for i := range layouts {
		at := (first + i) % len(layouts)
		if t, err := time.Parse(layouts[at], upper); err == nil {
			lastLayout.Store(int32(at))
			return sinceEpoch(t), true
		}
	}
	return 0, false
}

// parseSlashed reads a date with the year last, unless it would be another with day and month swapped.
func parseSlashed(text string) (int64, bool) {
	date, clock, _ := strings.Cut(text, " ")
	parts := strings.FieldsFunc(strings.TrimSuffix(date, ","), func(r rune) bool { return r == '/' || r == '-' })
	if len(parts) != 3 {
		return 0, false
	}
	day, _ := strconv.Atoi(parts[0])
	month, _ := strconv.Atoi(parts[1])
	if day != month && day <= 12 && month <= 12 {
		return 0, false
	}
	if len(parts[2]) == 2 {
		parts[2] = "20" + parts[2]
	}
	return parseLayouts(strings.TrimSpace(fmt.Sprintf("%s/%d/%d %s", parts[2], min(day, month), max(day, month), clock)))
}

func sinceEpoch(t time.Time) int64 {
	if t.Unix() < SecondsPerDay {
		return 0
	}
	return min(t.Unix(), maxTime)
}

// fromNumber tells the unit of a time by its size.
func fromNumber(n float64) (int64, bool) {
	const spreadsheetEpoch = 25569 // 1970-01-01 in the days by which spreadsheets count
	switch {
	case n == 0:
		return 0, true
	case n > 36526 && n < 73051: // the years 2000 to 2099
		return int64(math.Round((n - spreadsheetEpoch) * SecondsPerDay)), true
	case n > 2e7 && n < 2.1e7 || n > 2e13 && n < 2.1e13:
		digits := strconv.FormatFloat(n, 'f', 0, 64)
		t, err := time.Parse("20060102150405"[:len(digits)], digits)
		return t.Unix(), err == nil
	}
	for range 4 { // seconds, milliseconds, microseconds, nanoseconds
		if n >= 1e8 && n < 1e10 {
			return int64(n), true
		}
		n /= 1000
	}
	return 0, false
}
