package chunk

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
)

// A cut is where a chunk ends. Between two elements of a list it is at their comma, and has the text that
// opens the list and the text that closes it.
type cut struct {
	at      int
	opening []byte
	closing string
}

// cutInside finds the last cut in text that has no line break to cut at: after a whole value, or between two
// elements of a list of records. It only matches brackets; whoever reads the chunk finds any damage.
func cutInside(text []byte, isList func(key []byte) bool) cut {
	var (
		last, list       cut
		key              []byte
		start, depth, in int  // in is the depth of the list's elements, 0 outside one
		prose            bool // the line has text outside JSON, which may be the time of the records after it
	)
	for i := 0; i < len(text); i++ {
		switch c := text[i]; c {
		case '"':
			end := stringEnd(text, i+1)
			key, i = text[i+1:end], end
		case '{', '[':
			if depth++; depth == 1 {
				start = i
			}
			if c == '[' && in == 0 && (depth == 1 || depth == 2 && isList(key)) && opensValue(text, i+1) {
				in, list = depth, cut{opening: text[start : i+1], closing: "]}"[:depth]}
			}
		case '}', ']':
			if depth == in {
				in = 0
			}
			if depth = max(depth-1, 0); depth == 0 && !prose && opensValue(text, i+1) {
				last = cut{at: i + 1}
			}
		case ',':
			if depth == in && in > 0 {
				last = cut{i, list.opening, list.closing}
			}
		case '\n':
			if depth == 0 {
				last, prose = cut{at: i + 1}, false
			}
		default:
			prose = prose || depth == 0 && c > ' '
		}
	}
	return last
}

func opensValue(text []byte, i int) bool {
	i = rawjson.SkipSpace(text, i)
	return i < len(text) && (text[i] == '{' || text[i] == '[')
}

// stringEnd returns the offset of the quote that closes the string whose content starts at i, or len(text).
func stringEnd(text []byte, i int) int {
	for start := i; ; i++ {
		quote := bytes.IndexByte(text[i:], '"')
		if quote < 0 {
			return len(text)
		}
		i += quote
		escapes := 0
		for i-escapes > start && text[i-escapes-1] == '\\' {
			escapes++
		}
		if escapes%2 == 0 {
			return i
		}
	}
}
