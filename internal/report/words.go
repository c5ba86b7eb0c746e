package report

import (
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"
)

// agree picks the word that goes with a count.
func agree[N int | int64](n N, one, many string) string {
	if n == 1 {
		return one
	}
	return many
}

// about goes before a count that comes from a sample.
func about(exact bool) string {
	if exact {
		return ""
	}
	return "about "
}

// percent never rounds a part to nothing or to the whole.
func percent(part, whole int64) string {
	if whole == 0 {
		return "0%"
	}
	rounded := math.Round(100 * float64(part) / float64(whole))
	switch {
	case rounded == 0 && part > 0:
		return "under 1%"
	case rounded == 100 && part < whole:
		return "over 99%"
	default:
		return fmt.Sprintf("%.0f%%", rounded)
	}
}

// tenths rounds a score, whose last digits may differ between processors, and keeps it finite for JSON.
func tenths(score float64) float64 {
	const largest = 1e9
	if rounded := math.Round(max(-largest, min(score, largest))*10) / 10; rounded != 0 && !math.IsNaN(rounded) {
		return rounded
	}
	return 0
}

func date(t time.Time) string { return t.UTC().Format(time.DateOnly) }

// list writes "a, b and c".
func list(items []string) string {
	if len(items) < 2 {
		return strings.Join(items, "")
	}
	return strings.Join(items[:len(items)-1], ", ") + " and " + items[len(items)-1]
}

// sentence ends s with a full stop. It adds no capital, since s may start with a name.
func sentence(s string) string {
	if s == "" || strings.HasSuffix(s, ".") || strings.HasSuffix(s, "?") {
		return s
	}
	return s + "."
}

// clip shortens s to limit characters, the last of them an ellipsis.
func clip(s string, limit int) string {
	if utf8.RuneCountInString(s) <= limit {
		return s
	}
	return string([]rune(s)[:limit-1]) + "…"
}

func each[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func first[T any](items []T, n int) []T { return items[:min(n, len(items))] }
