package format

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// Text reads a run of whole lines and records; last says that the file ends with it. An error comes with
// the offset of the record at fault.
func (d *Decoder) Text(text []byte, last bool) (int, *diag.Error) {
	d.outer = d.outer[:0]
	if at := bytes.IndexByte(text, 0); at >= 0 {
		return at, problem("the log holds binary data", "name only text logs: JSON, JSON Lines, CSV or TSV, which may be compressed or archived")
	}
	for at := rawjson.SkipSpace(text, 0); at < len(text); at = rawjson.SkipSpace(text, at) {
		d.used = 0
		end, found, err := d.line(text, at, last, envelope{})
		if err != nil {
			return end, err
		}
		if !found {
			d.sink.Skip(Unrelated, 1)
		}
		at = end
	}
	return 0, nil
}

// message reads the text that a wrapper holds, as if it were a file.
func (d *Decoder) message(text []byte, e envelope) (found bool, err *diag.Error) {
	for at := rawjson.SkipSpace(text, 0); at < len(text); at = rawjson.SkipSpace(text, at) {
		var here bool
		if at, here, err = d.line(text, at, false, e); err != nil {
			return true, err
		}
		found = found || here
	}
	return found, nil
}

// maxFalseStarts is how many brackets on one line may turn out not to open JSON.
const maxFalseStarts = 64

// line reads the line that starts at an offset, and the further lines that its JSON runs over.
// It returns the offset after them, or that of the error.
func (d *Decoder) line(text []byte, start int, last bool, e envelope) (end int, found bool, err *diag.Error) {
	prose, used := start, d.used // prose is where the text that is not JSON began
	for at, falseStarts := start, 0; ; {
		at = nextBracket(text, at)
		if at == len(text) || text[at] == '\n' {
			return afterProse(text, prose, at, found)
		}
		if falseStarts == maxFalseStarts {
			return afterProse(text, prose, lineEnd(text, at), found)
		}
		d.used = used
		v, length, syntax := d.document().Parse(text[at:])
		if syntax != nil {
			if err := d.damage(text[at:], syntax, at == prose, last); err != nil {
				return at + blame(text[at:], length), true, err
			}
			at, falseStarts = at+1, falseStarts+1
			continue
		}
		if v.Kind() == rawjson.Array && v.First().Kind() < rawjson.Array && (at > start || v.First().Present()) {
			at += length // such as the [123] of a process id
			continue
		}
		if at > prose {
			if _, _, err := afterProse(text, prose, at, found); err != nil {
				return prose, true, err
			}
			if prose == start {
				e.prefix = text[start:at]
			}
		}
		if e.depth == 0 {
			d.root, d.offset = v, 0
		}
		here, err := d.value(v, e)
		if !here && err == nil && e.depth == 0 { // within a wrapper, its other members may yet hold the record
			here, err = d.unknownShape(v)
		}
		if err != nil {
			return at + d.offset, true, err
		}
		found, at = found || here, at+length
		prose = at
	}
}

// blame returns where to point at broken JSON: where parsing failed, unless that is in the next of JSON Lines.
func blame(text []byte, failure int) int {
	if end := lineEnd(text, 0); failure > end && text[0] == '{' && bytes.HasPrefix(text[end:], []byte("\n{")) && !bytes.HasSuffix(bytes.TrimSpace(text[:end]), []byte("[")) {
		return end
	}
	if failure == len(text) {
		return len(bytes.TrimRight(text, " \t\r\n"))
	}
	return failure
}

func nextBracket(text []byte, at int) int {
	for at < len(text) && text[at] != '{' && text[at] != '\n' && text[at] != '[' {
		at++
	}
	return at
}

func lineEnd(text []byte, at int) int {
	if n := bytes.IndexByte(text[at:], '\n'); n >= 0 {
		return at + n
	}
	return len(text)
}
