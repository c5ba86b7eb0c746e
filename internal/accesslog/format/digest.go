package format

import (
	"fmt"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// DigestVersion is the version of the digests that cinch writes, and the newest that it reads.
const DigestVersion = 1

// The values of the key "cinch", which says what a line of a digest is. Requests do without it.
const (
	HeaderLine = "digest"
	DayLine    = "day"
)

// A DigestHeader is the first line of a digest. Its counts show whether the rest is whole.
type DigestHeader struct {
	Cinch    string `json:"cinch"`
	Version  int    `json:"version"`
	Days     int64  `json:"days"`
	Requests int64  `json:"requests"`
}

// A DigestDay says what went into one day of a digest.
type DigestDay struct {
	Cinch string `json:"cinch"`
	// Date is empty for the records without a time.
	Date string `json:"date"`
	// Parts holds a fingerprint of each file's records on that day.
	Parts         []string `json:"parts"`
	Stores        []string `json:"policy_stores,omitempty"`
	HidesEntities bool     `json:"application_passes_entities,omitzero"`
	// Day counts from 1970, and is 0 without a Date.
	Day int32 `json:"-"`
}

func isDigestLine(f *fields) bool { return f[fCinch].Is(HeaderLine) || f[fCinch].Is(DayLine) }

func damagedDigest() *diag.Error {
	return problem("the digest is damaged", "fetch it again, or make it anew from the logs")
}

func (d *Decoder) digestLine(v rawjson.Value, f *fields) *diag.Error {
	if f[fCinch].Is(HeaderLine) {
		if version, _ := strconv.Atoi(string(v.Get("version").Text())); version > DigestVersion {
			return problem(fmt.Sprintf("the digest is of version %d, and this cinch reads up to version %d", version, DigestVersion), "upgrade cinch")
		}
		var header DigestHeader
		if json.Unmarshal(v.Raw(), &header) != nil || header.Version < 1 {
			return damagedDigest()
		}
		d.sink.DigestHeader(header)
		return nil
	}
	var day DigestDay
	if json.Unmarshal(v.Raw(), &day) != nil || len(day.Parts) == 0 {
		return damagedDigest()
	}
	if day.Date != "" {
		date, err := time.Parse(time.DateOnly, day.Date)
		if err != nil {
			return damagedDigest()
		}
		day.Day = int32(date.Unix() / SecondsPerDay)
	}
	d.sink.DigestDay(day)
	return nil
}

// digestRow reads a request with its uses: for each day the time of the first, the seconds to the last and
// their number. Filters do not apply, since the records that they were meant for are gone.
func (d *Decoder) digestRow(f *fields) *diag.Error {
	d.decision = Decision{Format: Digest, Spans: d.decision.Spans[:0]}
	for day := range f[fSeen].Children {
		var numbers [3]int64
		i := 0
		for number := range day.Children {
			n, err := strconv.ParseInt(string(number.Raw()), 10, 64)
			if err != nil || n < 0 || i == len(numbers) {
				return damagedDigest()
			}
			numbers[i], i = n, i+1
		}
		first, length, count := numbers[0], numbers[1], numbers[2]
		if count < 1 || count > maxCount || first > maxTime || length >= SecondsPerDay-first%SecondsPerDay {
			return damagedDigest()
		}
		if first == 0 || first >= d.since {
			d.decision.Spans = append(d.decision.Spans, Span{first, first + length, count})
		} else {
			d.sink.Skip(TooOld, count)
		}
	}
	if f[fSeen].Len() == 0 {
		return damagedDigest()
	}
	return d.emit(f, f[fDecision])
}
