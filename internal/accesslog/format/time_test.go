package format

import (
	"testing"
	"time"
)

var sameTime = []string{
	"2026-05-17T12:30:00Z", "2026-05-17T12:30:00.123456789Z", "2026-05-17t12:30:00z", "2026-05-17T14:30:00+02:00", "2026-05-17T07:30:00.000-0500",
	"2026-05-17T12:30:00", "2026-05-17 12:30", "2026-05-17 12:30:00,250", "2026-05-17 12:30:00.000 UTC", "2026-05-17 14:30:00+02",
	"2026-05-17 14:30:00.5 +0200 CEST m=+0.01", "2026-05-17T14:30:00+02:00[Europe/Oslo]", "2026/05/17 12:30:00", "20260517T123000Z", "20260517123000",
	"17.05.2026 12:30:00", "17/05/2026 12:30", "5/17/2026 12:30:00 PM", "5/17/26 12:30", "17/May/2026:12:30:00 +0000", "May 17, 2026 12:30 pm",
	"Sun, 17 May 2026 12:30:00 GMT", "Sun May 17 2026 14:30:00 GMT+0200 (Central European Summer Time)", "Sun May 17 12:30:00 2026",
	"1779021000", "1779021000.75", "1779021000000", "1779021000000000", "1779021000000000000", "1.779021e9", "46159.5208333333",
}

func TestTimesInEveryUsualSpelling(t *testing.T) {
	want := time.Date(2026, 5, 17, 12, 30, 0, 0, time.UTC).Unix()
	for _, text := range sameTime {
		if got, ok := ParseTime([]byte(text)); !ok || got != want {
			t.Errorf("%s: got %d, %t", text, got, ok)
		}
	}
	// A spreadsheet's 1.77902E+12 has lost the day, and an abbreviation may stand for several zones.
	for _, text := range []string{"", "12", "soon", "5/4/2026", "2026-13-01", "2026-05-17 12:30:00 CST", "1.77902E+12"} {
		if got, ok := ParseTime([]byte(text)); ok {
			t.Errorf("%s: got %d", text, got)
		}
	}
	if got, ok := ParseTime([]byte("0001-01-01T00:00:00Z")); !ok || got != 0 {
		t.Errorf("the zero time: got %d, %t", got, ok)
	}
}

func FuzzTime(f *testing.F) {
	for _, text := range sameTime {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		unix, ok := ParseTime(text)
		if ok && (unix < 0 || unix > maxTime) {
			t.Fatalf("got %d", unix)
		}
		if quick, isQuick := new(cachedDate).parseUTC(text); isQuick && (!ok || quick != unix) {
			t.Fatalf("the quick way gives %d, the other %d, %t", quick, unix, ok)
		}
	})
}
