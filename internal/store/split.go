package store

import (
	"regexp"
	"runtime"
	"slices"

	"github.com/cedar-policy/cedar-go/types"
	"golang.org/x/sync/errgroup"

	"github.com/cedar-cinch/cinch/internal/schema"
)

const minPartSize = 256 << 10

var opening = regexp.MustCompile(`^\s*(\[?)\s*\{\s*("(?i:uid|attrs|parents|identifier|attributes)")`)

// readInParallel cuts a large file where one entity seems to follow another. The cuts are guesses, but each
// part is well-formed JSON only if its end is a true boundary. After any error the caller reads the file in one piece.
func readInParallel(text []byte, s *schema.Schema) ([]types.Entity, bool) {
	parts := split(text, min(runtime.GOMAXPROCS(0), len(text)/minPartSize))
	if len(parts) < 2 {
		return nil, false
	}
	results := make([][]types.Entity, len(parts))
	var group errgroup.Group
	for i, part := range parts {
		group.Go(func() (err error) {
			results[i], err = readAll(part, s)
			return err
		})
	}
	if group.Wait() != nil {
		return nil, false
	}
	return slices.Concat(results...), true
}

func split(text []byte, n int) (parts [][]byte) {
	first := opening.FindSubmatch(text)
	if first == nil || n < 2 {
		return nil
	}
	var separator string
	var open, shut []byte
	if len(first[1]) > 0 {
		separator, open, shut = ",", []byte("["), []byte("]")
	}
	boundary := regexp.MustCompile(`\}(\s*` + separator + `\s*)\{\s*` + string(first[2]))
	var prefix []byte
	for ; n > 1; n-- {
		from := len(text) / n
		at := boundary.FindSubmatchIndex(text[from:min(len(text), from+minPartSize)])
		if at == nil {
			break
		}
		parts = append(parts, slices.Concat(prefix, text[:from+at[2]], shut))
		prefix, text = open, text[from+at[3]:]
	}
	return append(parts, slices.Concat(prefix, text))
}
