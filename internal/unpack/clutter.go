package unpack

import (
	"path"
	"slices"
	"strings"
)

// Only names that are known to hold no records are here. An unknown file is read, so that no log goes missing.
var (
	clutterFolders = []string{
		"__macosx", ".git", "$recycle.bin", "system volume information", ".spotlight-v100", ".trashes", ".fseventsd", "@eadir",
		"cloudtrail-digest", "cloudtrail-insight", "cloudtrail-networkactivity", "cloudtrail-aggregated",
	}
	clutterFiles = []string{
		"._*", ".ds_store", "thumbs.db", "desktop.ini", "*:zone.identifier", "~$*", ".~lock.*", ".*.sw[a-p]",
		".gitkeep", ".keep", ".gitignore", ".gitattributes",
		"readme", "readme.*", "license", "license.*", "*.md",
		"*.sha256", "*.sha512", "*.md5", "*.crc", "sha256sums", "md5sums", "checksums.txt",
		"_success", "*_$folder$", "aws-logs-write-test", "*.csv.metadata",
	}
)

// Clutter reports whether a slash-separated path, relative to an archive, a folder or a prefix, is something that
// operating systems, tools and people leave beside data.
func Clutter(name string) bool {
	parts := strings.Split(strings.ToLower(name), "/")
	for _, part := range parts {
		if slices.Contains(clutterFolders, part) {
			return true
		}
	}
	for _, pattern := range clutterFiles {
		if matched, _ := path.Match(pattern, parts[len(parts)-1]); matched {
			return true
		}
	}
	return false
}
