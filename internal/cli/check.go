package cli

import (
	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/report"
)

func (a *app) checkCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check [DIR] --base REF_OR_DIR",
		Short: "Say what a change to the policies does, before it merges",
		Long: `Compare the policies in DIR with an earlier version. Show the logged requests that would break, the
access gained and lost among today's entities, and the mistakes that the change brings.

The logs, the access to keep and the severities are those of the base's cinch.yaml, so a change
cannot switch off its own check. A flag replaces them.`,
		Example: `  cinch check --base main                         what this branch does
  cinch check --base HEAD --logs logs/            what your uncommitted edits would break
  cinch check new/ --base old/                    compare two folders
  cinch check --base main --checks access-gained=error    allow no new access`,
		Args:              folderAfter(),
		ValidArgsFunction: completeFolder,
	}
	baseName := cmd.Flags().String("base", "", "the git `REF_OR_DIR` to compare with: a branch, tag, commit or folder")
	flags := addSettings(cmd, config.Check)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *baseName == "" {
			return usageError(cmd, "--base is missing: name the branch, commit or folder to compare with")
		}
		w, err := a.open(flags, args)
		if err != nil {
			return err
		}
		base, err := w.FindBase(cmd.Context(), *baseName)
		if err != nil {
			return err
		}
		outcome, err := w.Check(cmd.Context(), base)
		if err != nil {
			return err
		}
		options := a.reportOptions(w)
		options.Redact = options.Redact || outcome.Settings.Redacts(false)
		if err := report.Check(a.stdout, outcome, options); err != nil || !outcome.Failed() {
			return err
		}
		return errFindings
	}
	return cmd
}
