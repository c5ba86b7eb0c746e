package cli

import (
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by a release build, with -ldflags -X.
var version string

func currentVersion() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "cinch",
		Short: "Lint Cedar policies, and tighten them from access logs",
		Long: `cinch reads Cedar policies and their access log, finds what each permit allows that nobody uses,
and adds the missing condition. It also lints policies, and says what a change to them does.

Exit status: 0 done; 1 lint or check found something at or above --fail-on; 2 bad usage, bad
input or a failure.`,
		Example: `  cinch lint                    find mistakes in the policies of this folder
  cinch tighten --logs logs/    show the conditions that the logs support
  cinch check --base main       say who gains and loses access by your edits
  cinch init                    set this repository up for pull requests from cinch`,
		Version:       currentVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetVersionTemplate("cinch {{.Version}}\n")
	root.SetUsageTemplate(strings.ReplaceAll(root.UsageTemplate(), "FlagUsages ", "FlagUsagesWrapped 100 "))
	root.SetFlagErrorFunc(flagError)
	// Each command has a line of its own, in the order of the help.
	root.AddCommand(
		a.tightenCommand(),
		a.explainCommand(),
		a.lintCommand(),

		a.checkCommand(),

		a.digestCommand(),

		a.initCommand(),

		a.actionCommand(),
	)
	return root
}

func usageError(cmd *cobra.Command, problem string) error {
	return fmt.Errorf("%s; see %s --help", problem, cmd.CommandPath())
}
