package chunk

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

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
	separator byte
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
		for _, t.separator = range []byte(",;\t|") {
			cells, err := splitRow(nil, line, t.separator)
			t.columns = nil
			for _, cell := range cells {
				t.columns = append(t.columns, string(bytes.TrimLeft(cell, "# ")))
			}
			if err == nil && isHeader(t.columns) {
				return t, true
			}
		}
	}
	return table{}, false
}

// convert emits each row as a JSON object on the line where the row starts.
func (t table) convert(name string, in io.Reader, size int, emit func(Chunk) error) error {
	rows := rowReader{Reader: bufio.NewReaderSize(in, headerWindow), separator: t.separator}
	if _, err := rows.Discard(t.offset); err != nil {
		return readError(name, err)
	}
	chunk := Chunk{Text: newBuffer(), line: t.line, converted: true}
	for line := t.line; !rows.ended; {
		cells, err := rows.next()
		if err == nil {
			chunk.Text, err = t.appendRow(chunk.Text, cells)
		}
		switch {
		case rows.err != nil:
			return readError(name, rows.err)
		case len(rows.row) > MaxRecord:
			return tooLong(name, line)
		case err != nil:
			return &diag.Error{
				Position: diag.Position{File: name, Line: line},
				Problem:  err.Error(),
				Remedy:   "export the table again as CSV in UTF-8, or mend that row",
			}
		}
		for range bytes.Count(rows.row, []byte{'\n'}) {
			chunk.Text, line = append(chunk.Text, '\n'), line+1
		}
		if chunk.Last = rows.ended; chunk.Last || len(chunk.Text) >= size-size/8 {
			if err := emit(chunk); err != nil {
				return err
			}
			chunk = Chunk{Text: newBuffer(), line: line, converted: true}
		}
	}
	return nil
}

type rowReader struct {
	*bufio.Reader
	separator byte
	row       []byte
	cells     [][]byte
	ended     bool
	err       error
}

// next reads a row. It gives up on one that passes MaxRecord.
func (r *rowReader) next() (_ [][]byte, err error) {
	r.row = r.row[:0]
	for open := false; len(r.row) <= MaxRecord; {
		start := len(r.row)
		r.readLine()
		// Within a cell, a line with an even number of quotes most likely leaves it open. Splitting the row
		// again after each such line would take quadratic time.
		if open && !r.ended && bytes.Count(r.row[start:], []byte{'"'})%2 == 0 {
			continue
		}
		r.cells, err = splitRow(r.cells[:0], r.row, r.separator)
		if open = errors.Is(err, errOpenQuote); !open || r.ended || len(r.cells) > maxColumns {
			break
		}
	}
	return r.cells, err
}

const maxColumns = 1000

func (r *rowReader) readLine() {
	for len(r.row) <= MaxRecord {
		part, err := r.ReadSlice('\n')
		if r.row = append(r.row, part...); errors.Is(err, bufio.ErrBufferFull) {
			continue
		}
		if r.ended = err != nil; err != io.EOF { //nolint:errorlint // a wrapped EOF is a source cut short
			r.err = err
		}
		return
	}
}

func (t table) appendRow(dst []byte, cells [][]byte) ([]byte, error) {
	filled := len(cells)
	for filled > 0 && len(cells[filled-1]) == 0 {
		filled--
	}
	isHeader := slices.EqualFunc(cells, t.columns, func(cell []byte, column string) bool {
		return string(bytes.TrimPrefix(cell, []byte("\ufeff"))) == column
	})
	switch {
	case filled == 0 || isHeader: // files that were joined repeat it
		return dst, nil
	case filled == 1 && len(t.columns) > 1 && isNote(cells[0]):
		return append(dst, "note"...), nil
	case filled > len(t.columns) || len(cells) < t.named():
		return dst, fmt.Errorf("the row has %d cells where the header has %d", len(cells), len(t.columns))
	}
	dst = append(dst, '{')
	for i, cell := range cells[:filled] {
		dst = append(rawjson.AppendString(rawjson.Comma(dst), t.columns[i]), ':')
		dst = rawjson.AppendString(dst, cell)
	}
	return append(dst, '}'), nil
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
func isNote(cell []byte) bool {
	return (cell[0] == '#' || cell[0] == '`' || bytes.ContainsRune(cell, ' ')) && cell[0]-'0' >= 10 && !bytes.ContainsAny(cell, "\"{\n") && !bytes.Contains(cell, []byte("::"))
}
