//go:build unix

package bot

import (
	"os"
	"syscall"
)

// handToOwner gives files to the owner of root. Only the superuser can, and only the superuser needs to.
func handToOwner(root *os.Root, names ...string) {
	info, err := root.Stat(".")
	if err != nil {
		return
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok {
		for _, name := range names {
			_ = root.Lchown(name, int(stat.Uid), int(stat.Gid))
		}
	}
}
