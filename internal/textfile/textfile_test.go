package textfile_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cedar-cinch/cinch/internal/textfile"
)

var savedAs = map[string]string{
	"UTF-8":            "a \r\né😀",
	"UTF-8, marked":    "\xef\xbb\xbfa \r\né😀",
	"UTF-16LE":         "a\x00 \x00\r\x00\n\x00\xe9\x00\x3d\xd8\x00\xde",
	"UTF-16LE, marked": "\xff\xfea\x00 \x00\r\x00\n\x00\xe9\x00\x3d\xd8\x00\xde",
	"UTF-16BE":         "\x00a\x00 \x00\r\x00\n\x00\xe9\xd8\x3d\xde\x00",
	"UTF-16BE, marked": "\xfe\xff\x00a\x00 \x00\r\x00\n\x00\xe9\xd8\x3d\xde\x00",
	"UTF-32LE, marked": "\xff\xfe\x00\x00a\x00\x00\x00 \x00\x00\x00\r\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00\x00\xf6\x01\x00",
}

func TestEveryEncodingGivesTheSameText(t *testing.T) {
	want := savedAs["UTF-8"]
	for name, data := range savedAs {
		if text, _, err := textfile.Decode("f", []byte(data)); err != nil || string(text) != want {
			t.Errorf("%s: Decode gave %q, %v", name, text, err)
		}
		if text, err := io.ReadAll(textfile.NewReader(iotest.OneByteReader(strings.NewReader(data)))); err != nil || string(text) != want {
			t.Errorf("%s: NewReader gave %q, %v", name, text, err)
		}
	}
}

func TestDamagedTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"one\r\ntwo\rcaf\xe9":   "f:3:4: this is not UTF-8",
		"\xff\xfea\x00b":        "cut short",
		"\xff\xfea\x00\x3d\xd8": "damaged",
	} {
		if _, _, err := textfile.Decode("f", []byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func TestReaderPassesOnAnEarlyError(t *testing.T) {
	broken := io.MultiReader(strings.NewReader("a"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := io.ReadAll(textfile.NewReader(broken)); err == nil {
		t.Error("a stream that was cut short looks complete")
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range savedAs {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		text, enc, err := textfile.Decode("f", data)
		if err != nil {
			return
		}
		if again := enc.Encode(text); !bytes.Equal(again, data) {
			t.Errorf("%q comes back as %q", data, again)
		}
		if streamed, err := io.ReadAll(textfile.NewReader(bytes.NewReader(data))); err != nil || !bytes.Equal(streamed, text) {
			t.Errorf("%q streams as %q (%v), not %q", data, streamed, err, text)
		}
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// listing returns every name below dir, with each regular file's content.
func listing(t *testing.T, dir string) string {
	t.Helper()
	var entries []string
	check(t, filepath.WalkDir(dir, func(path string, entry os.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		line := filepath.ToSlash(path[len(dir)+1:])
		if entry.Type().IsRegular() {
			data, err := os.ReadFile(path)
			check(t, err)
			line += "=" + string(data)
		}
		entries = append(entries, line)
		return nil
	}))
	return strings.Join(entries, " ")
}

func TestWriteAllKeepsModesAndLinks(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes and links")
	}
	dir := t.TempDir()
	target := filepath.Join(dir, "target")
	check(t, os.WriteFile(target, []byte("old"), 0o600))
	check(t, os.Chmod(target, 0o751))
	check(t, os.Symlink("target", filepath.Join(dir, "link")))
	check(t, textfile.WriteAll([]textfile.Content{
		{Path: filepath.Join(dir, "link"), Data: []byte("new")},
		{Path: filepath.Join(dir, "a", "b"), Data: []byte("fresh")},
	}))
	if got, want := listing(t, dir), "a a/b=fresh link target=new"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	info, err := os.Stat(target)
	check(t, err)
	if info.Mode().Perm() != 0o751 {
		t.Errorf("the mode became %v", info.Mode())
	}
}

func TestWriteAllWritesNothingIfOneFails(t *testing.T) {
	for name, last := range map[string][]string{
		"while preparing": {"first/below"},
		// The second turns the first one's place into a folder, which only the rename discovers.
		"while renaming": {"clash", "clash/below"},
	} {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, "first"), []byte("old"), 0o600))
		var files []textfile.Content
		for _, path := range append([]string{"first", "new/second"}, last...) {
			files = append(files, textfile.Content{Path: filepath.Join(dir, path), Data: []byte("new")})
		}
		err := textfile.WriteAll(files)
		if got := listing(t, dir); err == nil || !strings.Contains(err.Error(), "no file was changed") || got != "first=old" {
			t.Errorf("%s: left %q, and said %v", name, got, err)
		}
	}
}
