package unpack

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// read returns "name=content" for each file, joined by spaces.
func read(r io.Reader, l limits) (string, error) {
	var files []string
	err := walk(context.Background(), "in", r, l, func(name string, r io.Reader) error {
		data, err := io.ReadAll(r)
		files = append(files, name+"="+string(data))
		return err
	})
	return strings.Join(files, " "), err
}

func patched(s string, at int, with string) string { return s[:at] + with + s[at+len(with):] }

var readable = map[string]struct{ data, want string }{
	"plain":             {"one", "in=one"},
	"empty":             {"", "in="},
	"text like a magic": {"BZh9 PK ustar", "in=BZh9 PK ustar"},
	"gzip":              {gzipped("one"), "in=one"},
	"gzip twice":        {gzipped(gzipped("one")), "in=one"},
	"gzip members":      {gzipped("o") + gzipped("") + "\n" + gzipped("ne") + "\x00\x00", "in=one"},
	"zstd":              {zstded("o") + zstded("ne"), "in=one"},
	"zstd after a skip": {"\x50\x2a\x4d\x18\x01\x00\x00\x00x" + zstded("one"), "in=one"},
	"bzip2":             {"\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xbb\x70\x1b\x10\x00\x00\x01\x01\x00\x02\x01\xa0\x00\x21\x98\x19\x81\x61\x77\x24\x53\x85\x09\x0b\xb7\x01\xb1\x00", "in=one"},
	"zip":               {zipped("d/", "", "d/a", "one", `e\b`, "two"), "in/d/a=one in/e/b=two"},
	"misnamed":          {zipped("a.gz", "a browser unpacked it", "b.gz", gzipped("")), "in/a.gz=a browser unpacked it in/b.gz="},
	"empty zip":         {zipped(), ""},
	"tar":               {tarred("./a", "one", "b", strings.Repeat("2", 512)), "in/a=one in/b=" + strings.Repeat("2", 512)},
	"joined tars":       {tarred("a", "one") + strings.Repeat("\x00", 4096) + tarred("b", "two"), "in/a=one in/b=two"},
	"nested":            {zipped("x.tgz", gzipped(tarred("y.zip", zipped("a.zst", zstded("one"))))), "in/x.tgz/y.zip/a.zst=one"},
	"escaping names":    {zipped("../../a", "one", "/etc/b", "two"), "in/a=one in/etc/b=two"},
	"links inside":      {tarred("d/now", "-> a", "d/a", zipped("now", "-> b", "b", "one")), "in/d/a/b=one"},
	"clutter": {
		zipped("__MACOSX/._a", "x", "d/.DS_Store", "x", "Thumbs.db", "x", "README.md", "x", "CloudTrail-Digest/x.json", "x", ".hidden.log", "one"),
		"in/.hidden.log=one",
	},
}

func TestReadsByContent(t *testing.T) {
	for name, c := range readable {
		path := filepath.Join(t.TempDir(), "in")
		testenv.Check(os.WriteFile(path, []byte(c.data), 0o600))
		file := testenv.Must(os.Open(path))
		for _, r := range []io.Reader{file, iotest.OneByteReader(strings.NewReader(c.data)), iotest.DataErrReader(strings.NewReader(c.data))} {
			if got, err := read(r, defaultLimits); got != c.want || err != nil {
				t.Errorf("%s from %T: got %q, %v; want %q", name, r, got, err, c.want)
			}
		}
		testenv.Check(file.Close())
	}
}

func TestRefusals(t *testing.T) {
	small := limits{depth: 3, files: 3, grace: 1 << 20, ratio: 100, pieceGrace: 10_000, pieceRatio: 5}
	zeros := strings.Repeat("\x00", 900<<10)
	noise := make([]byte, 1<<20)
	testenv.Must(rand.NewChaCha8([32]byte{}).Read(noise))
	archive := zipped("a", "one")
	directory := strings.Index(archive, "PK\x01\x02")
	for _, c := range []struct{ data, want string }{
		{gzipped(gzipped(gzipped(gzipped("one")))), "in: archives and compression are nested deeper than the limit of 3"},
		{zipped("a", "", "b", "", "c", "", "d", ""), "in: holds more than the limit of 3 files"},
		{zstded(zeros + zeros), "in: unpacks to more than the limit of 1 MiB plus 100 times"},
		{gzipped(strings.Repeat("{}", 100_000)), "in: unpacks to more lines and JSON objects than the limit of 10,000 plus 5"},
		{zstded(strings.Repeat("x\n", 100_000)), "in: unpacks to more lines and JSON objects"},
		{"\n<!DOCTYPE HTML>\n<title>Sign in</title>", "in: cannot be read: it is a web page"},
		{zipped("a.jsonl", "<html><h1>502 Bad Gateway</h1></html>"), "in/a.jsonl: cannot be read: it is a web page"},
		{"<?xml version=\"1.0\"?>\n<Error><Code>AccessDenied</Code></Error>", "in: cannot be read: it is a web page or XML"},
		{zipped("a", zstded(zeros), "b", zstded(zeros)), "in/b: unpacks to more than the limit"},
		{"\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00", "in: the zstd data is damaged (window size exceeded)"},
		{zipped("a.json.GZ", ""), "in/a.json.GZ: the gzip data is cut short"},
		{zipped("a", strings.Repeat(zeros, 4), "b", string(noise)), "in/a: unpacks to more than the limit"},
		{tarred(strings.Repeat("n", 1025), ""), "in: holds a name longer than the limit"},
		{gzipped("one") + "and some more text", "in: the gzip data is damaged"},
		{tarred("a", "one") + "and some more text", "in: the tar data is cut short"},
		{patched(archive, directory+8, "\x01"), "in/a: cannot be read: it is protected by a password"},
		{patched(archive, directory+10, "\x09"), "in/a: cannot be read: it is compressed with zip method 9"},
		{patched(archive, directory+16, "crc!"), "in/a: the zip data is damaged"},
		{tarred("now", "-> /var/log/a"), "in/now: cannot be read: it is a link to something that is not in the archive"},
		{zipped("[Content_Types].xml", "x"), "in: cannot be read: it is an Office document; save it as CSV"},
		{zipped("a", "\xfd7zXZ\x00"), "in/a: cannot be read: it is compressed with xz"},
		{"version https://git-lfs.github.com/spec/v1\n", "in: cannot be read: it is a Git LFS pointer"},
	} {
		if _, err := read(strings.NewReader(c.data), small); err == nil || !strings.HasPrefix(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestEveryCutIsNoticedEvenIfTheVisitorReadsNothing(t *testing.T) {
	text := strings.Repeat("a line of the log\n", 40)
	for kind, data := range map[string]string{
		"gzip": gzipped(text), "zstd": zstded(text), "bzip2": readable["bzip2"].data, "zip": zipped("a", text, "b", text),
		"tar": tarred("a", text, "b", text), "tar.gz": gzipped(tarred("a", text)),
	} {
		for size := 1; size < len(data); size++ {
			if sniff([]byte(data[:size])) == plain {
				continue // too short to tell; whoever reads the text refuses it
			}
			err := Walk(t.Context(), "in", strings.NewReader(data[:size]), func(string, io.Reader) error { return nil })
			if err == nil || !strings.Contains(err.Error(), "cut short") {
				t.Fatalf("%s cut to %d of %d bytes: got %v", kind, size, len(data), err)
			}
		}
	}
}

func TestTheCauseOfAFailedReadIsKept(t *testing.T) {
	broken := errors.New("the network is down")
	for name, c := range readable {
		r := io.MultiReader(strings.NewReader(c.data[:len(c.data)*3/4]), iotest.ErrReader(broken))
		err := Walk(t.Context(), "in", r, func(_ string, r io.Reader) error {
			_, _ = io.Copy(io.Discard, r)
			return nil
		})
		if !errors.Is(err, broken) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzWalk(f *testing.F) {
	for _, c := range readable {
		f.Add([]byte(c.data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		l := limits{depth: 4, files: 100, grace: 1 << 20, ratio: 10, pieceGrace: 1 << 20}
		got, err := read(strings.NewReader(string(data)), l)
		if _, explained := errors.AsType[*diag.Error](err); err != nil && !explained {
			t.Errorf("an error without a file or a remedy: %v", err)
		}
		if most := 2<<20 + 200*len(data); len(got) > most {
			t.Errorf("%d bytes unpacked to %d", len(data), len(got))
		}
	})
}
