package workspace

import (
	"bytes"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// Write replaces policy files on disk, all or none. A file that someone saved while cinch ran stops it.
func (w *Workspace) Write(rewrites []policy.Rewrite) error {
	var files []textfile.Content
	for _, r := range rewrites {
		now, err := w.disk.read(r.File.Path)
		if err != nil {
			return err
		}
		if !bytes.Equal(now, r.File.Data) {
			return problem(r.File.Path, "changed while cinch was running, so nothing was written", "run it again")
		}
		files = append(files, textfile.Content{Path: w.disk.onDisk(r.File.Path), Data: r.Data})
	}
	return textfile.WriteAll(files)
}
