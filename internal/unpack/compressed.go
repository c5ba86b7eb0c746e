package unpack

import (
	"bufio"
	"compress/bzip2"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// zstdWindow bounds a decoder's memory. The zstd command has the same limit.
const zstdWindow = 128 << 20

func (w *walker) decompress(name string, kind format, in *bufio.Reader, depth int) error {
	var out io.Reader
	switch kind {
	case gzipFormat:
		z, err := gzip.NewReader(in)
		if err != nil {
			return damaged(name, kind, err)
		}
		z.Multistream(false)
		out = &gzipMembers{in: in, member: z}
	case zstdFormat:
		z, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(zstdWindow))
		if err != nil {
			return damaged(name, kind, err)
		}
		defer z.Close()
		out = z
	default:
		out = bzip2.NewReader(in)
	}
	return w.stream(name, &unpackedReader{w, name, kind, out}, depth+1)
}

// gzipMembers reads concatenated members. Unlike the library it allows the padding and line ends that tape blocks
// and Firehose's record separator put between and after them.
type gzipMembers struct {
	in     *bufio.Reader
	member *gzip.Reader // nil after the last
}

func (g *gzipMembers) Read(p []byte) (int, error) {
	for g.member != nil {
		n, err := g.member.Read(p)
		if errors.Is(err, io.EOF) {
			err = g.next()
		}
		if n > 0 || err != nil || len(p) == 0 {
			return n, err
		}
	}
	return 0, io.EOF
}

func (g *gzipMembers) next() error {
	more, err := skipPadding(g.in, "\x00\r\n")
	if err != nil || !more {
		g.member = nil
		return err
	}
	if err := g.member.Reset(g.in); err != nil {
		g.member = nil
		if errors.Is(err, io.EOF) {
			return io.ErrUnexpectedEOF
		}
		return err
	}
	g.member.Multistream(false)
	return nil
}
