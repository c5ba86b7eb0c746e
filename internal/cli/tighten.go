package cli

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func (a *app) tightenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "tighten [DIR]",
		Short: "Show the conditions that the access logs support, or write them",
		Long: `Finds what each permit allows that nobody uses, and the condition that takes it away. A change is a
condition with enough evidence to be written. A suggestion is one that cinch holds back, and says why.

No file is touched without --write. Before it writes, cinch validates the edited policy and replays
the logs against it.`,
		Example: `  cinch tighten
  cinch tighten --logs 'logs/*.jsonl.gz' --entities export.json
  cinch tighten --logs s3://audit/AWSLogs/ --since 60d --format diff
  cinch tighten --write
  cinch tighten --write --accept 3f9a1c2`,
		Args:              folderAfter(),
		ValidArgsFunction: completeFolder,
	}
	write := cmd.Flags().Bool("write", false, "edit the policy files")
	request := addTightenRequest(cmd)
	flags := addSettings(cmd, config.Tighten)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		w, err := a.open(flags, args)
		if err != nil {
			return err
		}
		outcome, err := w.Tighten(cmd.Context(), request())
		if err != nil {
			return err
		}
		if *write {
			if err := a.uninterrupted(cmd.Context(), func() error { return w.Write(outcome.Files) }); err != nil {
				return err
			}
			outcome.Written = true
		}
		if w.Settings.Format == "diff" { // a patch has no place for them
			for _, note := range outcome.Notes {
				a.say(safetext.Terminal(note))
			}
		}
		return report.Tighten(a.stdout, outcome, a.reportOptions(w))
	}
	return cmd
}

func (a *app) explainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain ID [DIR]",
		Short: "Show one change or suggestion in full",
		Long: `Shows the evidence for one change or suggestion, the rivals that it beat, and who loses what.
Give it the same inputs and settings as cinch tighten. The start of an id will do.`,
		Example: `  cinch explain 3f9a1c2
  cinch explain 3f9 services/billing --format markdown`,
		Args:              folderAfter("ID"),
		ValidArgsFunction: completeFolder,
	}
	request := addTightenRequest(cmd)
	flags := addSettings(cmd, config.Explain)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		w, err := a.open(flags, args[1:])
		if err != nil {
			return err
		}
		outcome, err := w.Tighten(cmd.Context(), request())
		if err != nil {
			return err
		}
		return report.Explain(a.stdout, outcome, args[0], a.reportOptions(w))
	}
	return cmd
}

// addTightenRequest adds the flags that hold for one run only, and returns what reads them.
func addTightenRequest(cmd *cobra.Command) func() workspace.TightenRequest {
	accept := cmd.Flags().StringSlice("accept", nil, "make a change of the suggestion with this `ID` (repeatable)")
	return func() (r workspace.TightenRequest) {
		for _, id := range *accept {
			r.Accept = append(r.Accept, strings.ToLower(strings.TrimSpace(id)))
		}
		return r
	}
}
