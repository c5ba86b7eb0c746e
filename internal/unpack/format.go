package unpack

import (
	"bytes"
	"regexp"

	"github.com/cedar-cinch/cinch/internal/diag"
)

type format string

const (
	plain       format = ""
	gzipFormat  format = "gzip"
	zstdFormat  format = "zstd"
	bzip2Format format = "bzip2"
	zipFormat   format = "zip"
	tarFormat   format = "tar"
)

var formatByExtension = map[string]format{
	".gz": gzipFormat, ".tgz": gzipFormat, ".zst": zstdFormat, ".bz2": bzip2Format, ".zip": zipFormat, ".tar": tarFormat,
}

const tarBlock = 512

func sniff(head []byte) format {
	at := func(offset int, magic string) bool {
		return len(head) > offset && bytes.HasPrefix(head[offset:], []byte(magic))
	}
	switch {
	case at(0, "\x1f\x8b"):
		return gzipFormat
	case at(0, "\x28\xb5\x2f\xfd"), at(1, "\x2a\x4d\x18") && head[0]&0xf0 == 0x50: // a frame, or a skippable one
		return zstdFormat
	case at(0, "BZh") && at(4, "1AY&SY"):
		return bzip2Format
	case at(0, "PK\x03\x04"), at(0, "PK\x05\x06"):
		return zipFormat
	case at(257, "ustar\x00"), at(257, "ustar  \x00"):
		return tarFormat
	default:
		return plain
	}
}

const repack = "unpack it first, or pack it with gzip, zstd, zip or tar"

// These would otherwise pass for text without a decision in it, and their records would go missing in silence.
var unreadable = []struct{ magic, what, remedy string }{
	{"\xfd7zXZ\x00", "compressed with xz", repack},
	{"\x04\x22\x4d\x18", "compressed with LZ4", repack},
	{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy", repack},
	{"7z\xbc\xaf\x27\x1c", "a 7-Zip archive", repack},
	{"Rar!\x1a\x07", "a RAR archive", repack},
	{"PK\x07\x08", "part of a split zip archive", repack},
	{"PAR1\x15", "a Parquet file", "export it as JSON or CSV"},
	{"Obj\x01", "an Avro file", "export it as JSON or CSV"},
	{"SQLite format 3\x00", "an SQLite database", "export it as JSON or CSV"},
	{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "an Office document", "save it as CSV"},
	{"age-encryption.org/", "encrypted with age", "decrypt it first"},
	{"-----BEGIN PGP MESSAGE", "encrypted with PGP", "decrypt it first"},
	{"\x00GITCRYPT\x00", "encrypted with git-crypt", "unlock the repository first"},
	{"version https://git-lfs.github.com/spec/", "a Git LFS pointer in place of the content", "run git lfs pull, or give actions/checkout lfs: true"},
}

var markup = regexp.MustCompile(`(?i)^\x{feff}?\s*<(!doctype html|html[\s>]|\?xml\s)`)

func refuseUnreadable(name string, head []byte) error {
	if markup.Match(head) {
		return cannotRead(name, "a web page or XML, as a failed download leaves", "download it again, or move it away from the data")
	}
	for _, u := range unreadable {
		if bytes.HasPrefix(head, []byte(u.magic)) {
			return cannotRead(name, u.what, u.remedy)
		}
	}
	return nil
}

func cannotRead(name, what, remedy string) error {
	return &diag.Error{Position: diag.Position{File: name}, Problem: "cannot be read: it is " + what, Remedy: remedy}
}
