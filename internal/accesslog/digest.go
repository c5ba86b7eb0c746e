package accesslog

import (
	"bufio"
	"cmp"
	"io"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/accesslog/tally"
)

// WriteDigest writes what has been read as a digest, which Read accepts in turn. The same decisions give the same bytes.
func (r *Reader) WriteDigest(w io.Writer) error {
	if err := r.check(); err != nil {
		return err
	}
	r.total = r.settled(r.total)
	out := bufio.NewWriterSize(w, 64<<10)
	if err := r.writeDays(out); err != nil {
		return err
	}
	uids, rank := r.sortedUIDs()
	names := make([][]byte, len(uids))
	for i, uid := range uids {
		names[i] = rawjson.AppendString(nil, uid.MarshalCedar())
	}
	places := r.total.Order(rank)
	var spans []format.Span
	var end int
	for start := 0; start < len(places); start = end {
		first := places[start]
		for end = start + 1; end < len(places); end++ {
			if p := places[end]; p.Resource != first.Resource || p.Principal != first.Principal || p.Action != first.Action {
				break
			}
		}
		slices.SortFunc(places[start:end], func(a, b tally.Place) int { return r.compareDetails(r.total.Key(a.Index), r.total.Key(b.Index)) })
		for _, p := range places[start:end] {
			line := append(append(out.AvailableBuffer(), `{"principal":`...), names[p.Principal]...)
			line = append(append(line, `,"action":`...), names[p.Action]...)
			line = append(append(line, `,"resource":`...), names[p.Resource]...)
			spans = r.total.Spans(spans[:0], p.Index)
			if _, err := out.Write(appendSpans(r.appendDetails(line, r.total.Key(p.Index)), spans)); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

// IsDigest reports whether a file starts as WriteDigest starts it.
func IsDigest(in io.Reader) bool {
	const start = `{"cinch":"` + format.HeaderLine + `"`
	head, _ := bufio.NewReader(in).Peek(len(start))
	return string(head) == start
}

func (r *Reader) writeDays(out io.Writer) error {
	header := format.DigestHeader{Cinch: format.HeaderLine, Version: format.DigestVersion, Days: int64(len(r.days)), Requests: int64(r.total.Len())}
	if err := writeLine(out, header); err != nil {
		return err
	}
	for _, number := range slices.Sorted(maps.Keys(r.days)) {
		d := r.days[number]
		line := format.DigestDay{
			Cinch:         format.DayLine,
			Parts:         slices.Sorted(maps.Keys(d.parts)),
			Stores:        slices.Sorted(maps.Keys(d.stores)),
			HidesEntities: d.hidesEntities,
		}
		if number != 0 {
			line.Date = time.Unix(int64(number)*format.SecondsPerDay, 0).UTC().Format(time.DateOnly)
		}
		if err := writeLine(out, line); err != nil {
			return err
		}
	}
	return nil
}

func writeLine[T format.DigestHeader | format.DigestDay](out io.Writer, line T) error {
	text, err := json.Marshal(line, jsontext.AllowInvalidUTF8(true))
	if err == nil {
		_, err = out.Write(append(text, '\n'))
	}
	return err
}

func (r *Reader) contextText(n int32) string {
	if n == None {
		return ""
	}
	return r.contexts.Text(n)
}

func (r *Reader) carriedList(n int32) []int32 {
	if n == None {
		return nil
	}
	return r.carried.lists[n]
}

func (r *Reader) compareDetails(a, b tally.Key) int {
	return cmp.Or(
		cmp.Compare(r.contextText(a.Context), r.contextText(b.Context)),
		slices.CompareFunc(r.carriedList(a.Entities), r.carriedList(b.Entities), r.carried.compare),
		compareDecisions(a.Allowed, b.Allowed))
}

func (r *Reader) appendDetails(line []byte, key tally.Key) []byte {
	if key.Context != None {
		line = append(append(line, `,"context":`...), r.contextText(key.Context)...)
	}
	if key.Entities != None {
		line = append(line, `,"entities":[`...)
		for _, n := range r.carriedList(key.Entities) {
			line = append(rawjson.Comma(line), r.carried.entities[n].text...)
		}
		line = append(line, ']')
	}
	if key.Allowed {
		return append(line, `,"decision":"allow"`...)
	}
	return append(line, `,"decision":"deny"`...)
}

func appendSpans(line []byte, spans []format.Span) []byte {
	line = append(line, `,"seen":[`...)
	for _, s := range spans {
		line = strconv.AppendInt(append(rawjson.Comma(line), '['), s.First, 10)
		line = strconv.AppendInt(append(line, ','), s.Last-s.First, 10)
		line = append(strconv.AppendInt(append(line, ','), s.Count, 10), ']')
	}
	return append(line, "]}\n"...)
}
