package cli

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/bot"
)

func (a *app) actionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "action",
		Short: "Run as a GitHub Action",
		Long: `The entry point of the GitHub Action. It reads its inputs from INPUT_* and the event from the
runner's environment. On a schedule it tightens and keeps one pull request up to date, on a comment it
obeys commands, on a pull request it checks, and on a push it lints.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			err := bot.Run(cmd.Context(), bot.Options{Getenv: a.getenv, Log: a.stdout, Version: currentVersion()})
			if errors.Is(err, bot.ErrFindings) {
				return errFindings
			}
			return err
		},
	}
}
