package chunk

import (
	"bytes"
	"errors"
	"fmt"
)

// encoding/csv will not do here. Strict, it refuses the bare quotes of User::"al", which people leave as they
// are; lazy, it lets a quote that is never closed swallow the rows after it.

var (
	errOpenQuote  = errors.New("a quoted cell is not closed")
	errAfterQuote = errors.New("text follows the quote that closes a cell")
	errWide       = fmt.Errorf("a row has more than the limit of %d cells", maxCells)
)

// maxCells is the width of a spreadsheet.
const maxCells = 16_384

// splitRow appends the cells of a row, which ends with its line unless a quote is open. A quote within a quoted
// cell is doubled or, as Spark writes it, follows a backslash.
func splitRow(cells [][]byte, row []byte, separator byte) ([][]byte, error) {
	split, err := splitCells(cells, row, separator, '"')
	if errors.Is(err, errAfterQuote) {
		if other, err := splitCells(cells, row, separator, '\\'); err == nil {
			return other, nil
		}
	}
	return split, err
}

func splitCells(cells [][]byte, row []byte, separator, escape byte) ([][]byte, error) {
	for more := true; more; {
		if len(cells) == maxCells {
			return cells, errWide
		}
		var cell, quoted []byte
		if start := bytes.TrimLeft(row, " "); len(start) > 0 && start[0] == '"' {
			var closed bool
			if quoted, row, closed = unquote(start[1:], escape); !closed {
				return cells, errOpenQuote
			}
		}
		cell, row, more = bytes.Cut(row, []byte{separator})
		if cell = bytes.TrimSpace(cell); quoted != nil {
			if len(cell) > 0 {
				return cells, errAfterQuote
			}
			cell = quoted
		}
		cells = append(cells, cell)
	}
	return cells, nil
}

// unquote reads a cell from after its opening quote. The cell is never nil.
func unquote(text []byte, escape byte) (cell, rest []byte, closed bool) {
	cell = make([]byte, 0, min(len(text), 64))
	for i := 0; i < len(text); i++ {
		if text[i] == escape && i+1 < len(text) && (text[i+1] == '"' || text[i+1] == escape) {
			i++
		} else if text[i] == '"' {
			return cell, text[i+1:], true
		}
		cell = append(cell, text[i])
	}
	return cell, nil, false
}
