package bot

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/url"
	"regexp"
	"strings"
	"sync"

	"github.com/cedar-cinch/cinch/internal/github"
)

// markerVersion is that of the markers and of the data in them. Those in pull requests outlive any release.
const markerVersion = "1"

// A marker is the hidden first line by which cinch knows what it wrote:
//
//	<!-- cinch v1 KIND data=…&key=…&set=… -->
//
// Anyone can type one, so it counts only together with its author.
type marker struct {
	kind string
	// set is the policy set's name, and key tells apart the markers of one kind and set.
	set, key string
	// data is what pack made.
	data string
}

var markerLine = regexp.MustCompile(`^<!-- cinch v(\d+) ([a-z-]+) (?:(\S+) )?-->`)

func (m marker) String() string {
	fields := url.Values{}
	for name, value := range map[string]string{"set": m.set, "key": m.key, "data": m.data} {
		if value != "" {
			fields.Set(name, value)
		}
	}
	return strings.TrimSpace("<!-- cinch v"+markerVersion+" "+m.kind+" "+fields.Encode()) + " -->"
}

// above returns a comment's body.
func (m marker) above(text string) string { return m.String() + "\n\n" + strings.TrimSpace(text) }

// budget returns the bytes that are left for the text of a comment.
func (m marker) budget() int { return github.MaxBody - len(m.above("")) }

// parseMarker reads the marker that a text starts with, if it is of this version.
func parseMarker(text string) (marker, bool) {
	line, _, _ := strings.Cut(text, "\n")
	found := markerLine.FindStringSubmatch(line)
	if found == nil || found[1] != markerVersion {
		return marker{}, false
	}
	fields, err := url.ParseQuery(found[3])
	return marker{kind: found[2], set: fields.Get("set"), key: fields.Get("key"), data: fields.Get("data")}, err == nil
}

// markerOf returns the marker of a comment that cinch wrote, with this token or an earlier one.
func (r *run) markerOf(c github.Comment) (marker, bool) {
	if !strings.EqualFold(c.Author, r.viewer) && !r.aliases[strings.ToLower(c.Author)] {
		return marker{}, false
	}
	return parseMarker(c.Body)
}

// deflaters are kept because each takes most of a megabyte to set up.
var deflaters = sync.Pool{New: func() any {
	w, _ := flate.NewWriter(nil, flate.DefaultCompression) // The level is valid.
	return w
}}

// pack returns a value as JSON, deflated and in base64: small, and inert in Markdown.
func pack(value any) string {
	var b bytes.Buffer
	// None of these can fail: the values are plain structs and the writer is memory.
	w, _ := deflaters.Get().(*flate.Writer)
	defer deflaters.Put(w)
	w.Reset(&b)
	_ = json.NewEncoder(w).Encode(value)
	_ = w.Close()
	return base64.RawURLEncoding.EncodeToString(b.Bytes())
}

// unpack is the inverse of pack. What has been damaged gives the zero value and false.
func unpack[T any](data string) (T, bool) {
	const most = 8 << 20
	var value, zero T
	r := flate.NewReader(base64.NewDecoder(base64.RawURLEncoding, strings.NewReader(data)))
	if json.NewDecoder(io.LimitReader(r, most)).Decode(&value) != nil {
		return zero, false
	}
	return value, true
}

var runLink = regexp.MustCompile(`/actions/runs/\d+`)

// sameText overlooks what does not call for an edit: the line ends of GitHub's editor, and which run is linked.
func sameText(a, b string) bool {
	plain := func(s string) string {
		return runLink.ReplaceAllString(strings.TrimSpace(strings.ReplaceAll(s, "\r\n", "\n")), "")
	}
	return plain(a) == plain(b)
}
