//go:build !unix

package bot

import "os"

func handToOwner(*os.Root, ...string) {}
