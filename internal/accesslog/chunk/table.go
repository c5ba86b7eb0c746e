package chunk

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// A header is looked for in this many lines and bytes at the top of a file, below any title.
const (
	headerLines  = 30
	headerWindow = 64 << 10
)

// A table is a CSV or TSV file.
type table struct {
	columns   []string
	separator rune
	// line and offset are where the rows start.
	line, offset int
}

func findTable(head []byte, isHeader func([]string) bool) (table, bool) {
	t := table{line: 1}
	for line := range bytes.Lines(head[:min(len(head), headerWindow)]) {
		if t.line > headerLines || bytes.Contains(line, []byte(`{"`)) {
			break
		}
		t.line, t.offset = t.line+1, t.offset+len(line)
		for _, t.separator = range ",;\t|" {
			if !bytes.ContainsRune(line, t.separator) && t.separator != '|' {
				continue
			}
			cells, err := t.reader(bytes.NewReader(line)).Read()
			if t.columns = trimmed(cells); err == nil && isHeader(t.columns) {
				return t, true
			}
		}
	}
	return table{}, false
}

func (t table) reader(in io.Reader) *csv.Reader {
	r := csv.NewReader(in)
	r.Comma, r.FieldsPerRecord, r.ReuseRecord = t.separator, -1, true
	// People leave the quotes of User::"al" as they are.
	r.LazyQuotes = true
	r.TrimLeadingSpace = t.separator != '\t'
	return r
}

func trimmed(cells []string) []string {
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}

// convert emits each row as a JSON object on the line where the row starts.
func (t table) convert(name string, in io.Reader, size int, emit func(Chunk) error) error {
	if _, err := io.CopyN(io.Discard, in, int64(t.offset)); err != nil {
		return readError(name, err)
	}
	limited := &rowLimit{Reader: in}
	rows := t.reader(bufio.NewReaderSize(limited, headerWindow))
	chunk := Chunk{Text: newBuffer(), line: t.line, converted: true}
	for line := t.line; ; {
		limited.read = 0
		cells, err := rows.Read()
		switch {
		case err == io.EOF: //nolint:errorlint // a wrapped EOF is a source cut short
			chunk.Last = true
			return emit(chunk)
		case errors.Is(err, errLongRow):
			return tooLong(name, line)
		case err != nil:
			return readError(name, err)
		}
		start, _ := rows.FieldPos(0)
		for ; line < t.line+start-1; line++ {
			chunk.Text = append(chunk.Text, '\n')
		}
		var problem string
		if chunk.Text, problem = t.appendRow(chunk.Text, trimmed(cells)); problem != "" {
			return &diag.Error{
				Position: diag.Position{File: name, Line: line},
				Problem:  problem,
				Remedy:   "export the table again as CSV in UTF-8, or mend that row",
			}
		}
		if len(chunk.Text) >= size-size/8 {
			if err := emit(chunk); err != nil {
				return err
			}
			chunk = Chunk{Text: newBuffer(), line: line, converted: true}
		}
	}
}

func (t table) appendRow(dst []byte, cells []string) (text []byte, problem string) {
	filled := len(cells)
	for filled > 0 && cells[filled-1] == "" {
		filled--
	}
	switch {
	case filled == 0 || slices.Equal(cells, t.columns): // a blank row, or the header again in joined files
		return dst, ""
	case filled == 1 && len(t.columns) > 1 && isNote(cells[0]):
		return append(dst, "note"...), ""
	case filled > len(t.columns) || len(cells) < t.named():
		return dst, fmt.Sprintf("the row has %d cells where the header has %d", len(cells), len(t.columns))
	}
	dst = append(dst, '{')
	for i, cell := range cells[:filled] {
		if !utf8.ValidString(cell) {
			return dst, "the row is neither UTF-8 nor UTF-16"
		}
		dst = append(rawjson.AppendString(rawjson.Comma(dst), t.columns[i]), ':')
		dst = rawjson.AppendString(dst, cell)
	}
	return append(dst, '}'), ""
}

// named counts the columns up to the last that has a name.
func (t table) named() int {
	n := len(t.columns)
	for n > 0 && t.columns[n-1] == "" {
		n--
	}
	return n
}

// isNote reports whether the only cell of a row is prose, such as "(12 rows)", and not the start of a row cut short.
func isNote(cell string) bool {
	return (cell[0] == '#' || strings.Contains(cell, " ")) && cell[0]-'0' >= 10 && !strings.ContainsAny(cell, "\"{\n") && !strings.Contains(cell, "::")
}

var errLongRow = errors.New("the row is too long")

// rowLimit fails once a row has taken more than MaxRecord bytes.
type rowLimit struct {
	io.Reader
	read int
}

func (r *rowLimit) Read(p []byte) (int, error) {
	if r.read > MaxRecord {
		return 0, errLongRow
	}
	n, err := r.Reader.Read(p)
	r.read += n
	return n, err
}
