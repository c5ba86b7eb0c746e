package unpack

import (
	"crypto/sha256"
	"fmt"
	"path"
	"strings"
)

// contents tracks the entries of one archive.
type contents struct {
	w       *walker
	archive string
	entries map[pathHash]bool
	links   []link
}

// A pathHash stands for a path, so that a million long ones take little memory.
type pathHash [sha256.Size]byte

type link struct {
	entry  string
	target pathHash
}

func newContents(w *walker, archive string) *contents {
	return &contents{w: w, archive: archive, entries: map[pathHash]bool{}}
}

func (c *contents) count(files int) error {
	if c.w.files += files; c.w.files > c.w.limits.files {
		return pastLimit(c.archive, fmt.Sprintf("holds more than the limit of %d files", c.w.limits.files))
	}
	return nil
}

// add returns an entry's tidied path and whether it is worth reading.
func (c *contents) add(raw string) (entry string, wanted bool, err error) {
	const longestName = 1024
	if len(raw) > longestName {
		return "", false, pastLimit(c.archive, fmt.Sprintf("holds a name longer than the limit of %d bytes", longestName))
	}
	entry = path.Clean("/" + strings.ReplaceAll(raw, `\`, "/"))[1:]
	c.entries[sha256.Sum256([]byte(entry))] = true
	return entry, !Clutter(entry), c.w.ctx.Err()
}

func (c *contents) name(entry string) string { return c.archive + "/" + entry }

func (c *contents) link(entry, target string) {
	if !path.IsAbs(target) {
		target = path.Join(path.Dir(entry), target)
	}
	c.links = append(c.links, link{entry, sha256.Sum256([]byte(strings.TrimPrefix(target, "/")))})
}

// checkLinks refuses a link whose target was left out: a file that was meant to be there is missing.
func (c *contents) checkLinks() error {
	for _, l := range c.links {
		if !c.entries[l.target] {
			return cannotRead(c.name(l.entry), "a link to something that is not in the archive", "pack the file itself, as tar -h does")
		}
	}
	return nil
}
