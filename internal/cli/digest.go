package cli

import (
	"cmp"
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/accesslog/query"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/textfile"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func (a *app) digestCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "digest [DIR]",
		Short: "Say what the logs hold, or reduce them to distinct requests",
		Long: `Reads decision logs and says what they hold. With --output it also writes a digest: each distinct
request with its uses by day. A digest is itself a log, so digests merge, and a day that is read twice
counts once. With --sql it reads no logs, and prints the query that makes a digest where they are kept.`,
		Example: `  cinch digest --logs logs/
  cinch digest --logs history.jsonl.gz --logs today/ --since 180d --output history.jsonl.gz
  cinch digest --sql spark --logs s3://trail/AWSLogs/ --output s3://work/digest/ > digest.sql`,
		Args:              folderAfter(),
		ValidArgsFunction: completeFolder,
	}
	output := cmd.Flags().StringP("output", "o", "", "write the digest to this `FILE`, compressed if it ends in .gz or .zst, or to - for stdout")
	engine := cmd.Flags().String("sql", "", "print the query for this `ENGINE`: spark or athena")
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("sql", cobra.FixedCompletions([]string{query.Spark, query.Athena}, cobra.ShellCompDirectiveNoFileComp))
	flags := addSettings(cmd, config.Digest)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		w, err := a.open(flags, args)
		switch {
		case err != nil:
			return err
		case cmd.Flags().Changed("sql"):
			return a.printQuery(cmd, w, *engine, *output)
		case cmd.Flags().Changed("output") && (*output == "" || source.Remote(*output)):
			return usageError(cmd, "--output needs the name of a local file")
		}
		log, err := a.digest(cmd.Context(), w, *output)
		if err != nil {
			return err
		}
		if *output == "-" {
			for _, note := range log.Summary.Notes {
				a.say(safetext.Terminal(note))
			}
			return nil
		}
		return report.Digest(a.stdout, log, a.reportOptions(w))
	}
	return cmd
}

func (a *app) digest(ctx context.Context, w *workspace.Workspace, output string) (*accesslog.Log, error) {
	if output != "" && output != "-" {
		if err := mayReplace(ctx, output); err != nil {
			return nil, err
		}
	}
	log, write, err := w.Digest(ctx)
	switch {
	case err != nil || output == "":
		return log, err
	case output == "-":
		return log, write(a.stdout)
	}
	fill := func(file io.Writer) error {
		packer, err := packerFor(output, interruptible{file, ctx.Err})
		if err != nil {
			return err
		}
		return cmp.Or(write(packer), packer.Close())
	}
	if err := a.uninterrupted(ctx, func() error { return textfile.WriteAll([]textfile.Content{{Path: output, Fill: fill}}) }); err != nil {
		return nil, err
	}
	a.say("wrote " + safetext.Terminal(output))
	return log, nil
}
