package unpack

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"io"
	"io/fs"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	testenv.Must(io.WriteString(w, s))
	testenv.Check(w.Close())
	return b.String()
}

var zstdEncoder = testenv.Must(zstd.NewWriter(nil))

func zstded(s string) string { return string(zstdEncoder.EncodeAll([]byte(s), nil)) }

// zipped and tarred take names and contents in turn. A content of "-> TARGET" makes a link.
func zipped(files ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(files); i += 2 {
		header := &zip.FileHeader{Name: files[i], Method: zip.Deflate}
		content, isLink := strings.CutPrefix(files[i+1], "-> ")
		if isLink {
			header.SetMode(fs.ModeSymlink)
		}
		testenv.Must(io.WriteString(testenv.Must(w.CreateHeader(header)), content))
	}
	testenv.Check(w.Close())
	return b.String()
}

func tarred(files ...string) string {
	var b bytes.Buffer
	w := tar.NewWriter(&b)
	for i := 0; i < len(files); i += 2 {
		if target, isLink := strings.CutPrefix(files[i+1], "-> "); isLink {
			testenv.Check(w.WriteHeader(&tar.Header{Name: files[i], Typeflag: tar.TypeSymlink, Linkname: target}))
			continue
		}
		testenv.Check(w.WriteHeader(&tar.Header{Name: files[i], Size: int64(len(files[i+1]))}))
		testenv.Must(io.WriteString(w, files[i+1]))
	}
	testenv.Check(w.Close())
	return b.String()
}
