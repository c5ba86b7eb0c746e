package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/accesslog/query"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/textfile"
	"github.com/cedar-cinch/cinch/internal/unpack"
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

// An interruptible writer fails once stopped does.
type interruptible struct {
	io.Writer
	stopped func() error
}

func (w interruptible) Write(data []byte) (int, error) {
	if err := w.stopped(); err != nil {
		return 0, err
	}
	return w.Writer.Write(data)
}

type unpacked struct{ io.Writer }

func (unpacked) Close() error { return nil }

func packerFor(name string, out io.Writer) (io.WriteCloser, error) {
	switch filepath.Ext(name) {
	case ".gz":
		return gzip.NewWriter(out), nil
	case ".zst":
		return zstd.NewWriter(out, zstd.WithEncoderConcurrency(1))
	}
	return unpacked{out}, nil
}

// mayReplace refuses an output that would take the place of anything but a digest, such as the raw log.
func mayReplace(ctx context.Context, name string) error {
	info, err := os.Stat(name)
	if errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		return nil
	}
	if err == nil && info.Mode().IsRegular() && holdsDigest(ctx, name) {
		return nil
	}
	return &diag.Error{Position: diag.Position{File: name}, Problem: "is there already, and is not a digest", Remedy: "give --output another name, or remove it first"}
}

func holdsDigest(ctx context.Context, name string) (found bool) {
	file, err := os.Open(name)
	if err != nil {
		return false
	}
	defer file.Close() //nolint:errcheck // only read
	// The first line is enough, so the walk always ends in an error.
	_ = unpack.Walk(ctx, name, file, func(_ string, r io.Reader) error {
		found = accesslog.IsDigest(r)
		return fs.SkipAll
	})
	return found
}

func (a *app) printQuery(cmd *cobra.Command, w *workspace.Workspace, engine, output string) error {
	s := w.Settings
	o := query.Options{Output: output, Since: s.Since.Cutoff(time.Now()), Filters: s.LogFilter}
	// The logs in cinch.yaml are the query's result, not its input.
	if logs := cmd.Flags().Lookup("logs").Value.(*settingValue).items; len(logs) > 1 {
		return usageError(cmd, fmt.Sprintf("the query reads one folder, and --logs names %d", len(logs)))
	} else if len(logs) == 1 {
		o.Logs = logs[0]
	}
	if len(s.LogFields) > 0 {
		return s.Invalid("log-fields", "the query reads only cinch's own format and CloudTrail", "print it without log-fields, and edit the columns in it")
	}
	sources, links, err := w.ReadPolicies()
	if err != nil && (len(s.Policies) > 0 || !errors.Is(err, fs.ErrNotExist)) {
		return err
	}
	set, err := policy.Parse(sources, links)
	if err != nil {
		return err
	}
	o.Rules = slices.Concat(set.Rules, set.Templates)
	return query.Write(a.stdout, engine, o)
}
