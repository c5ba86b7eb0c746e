// Cinch lints Cedar policies and tightens them from access logs.
package main

import (
	"os"

	"github.com/cedar-cinch/cinch/internal/cli"
)

func main() { os.Exit(cli.Main()) }
