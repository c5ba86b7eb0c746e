// Command cinchbench measures cinch on generated repositories. See docs/performance.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/bench"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := newCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func newCommand() *cobra.Command {
	var (
		runner bench.Runner
		size   bench.Size
		folder string
	)
	root := &cobra.Command{
		Use:          "cinchbench [SCENARIO...]",
		Short:        "Measure cinch on generated repositories, and check its answers",
		Long:         "Measure cinch on generated repositories, and check its answers.\n\nScenarios: " + scenarioNames(),
		Args:         cobra.ArbitraryArgs,
		SilenceUsage: true,
		RunE: func(cmd *cobra.Command, names []string) error {
			scenarios, err := choose(names, size)
			switch {
			case err != nil:
				return err
			case folder == "":
				runner.Out = cmd.OutOrStdout()
				return run(cmd.Context(), runner, scenarios)
			case len(scenarios) > 1:
				return errors.New("--write takes one scenario")
			default:
				return bench.Write(folder, scenarios[0].Size, runner.Seed)
			}
		},
	}
	flags := root.Flags()
	flags.StringVar(&runner.Cinch, "cinch", "", "binary to measure (default: build ./cmd/cinch)")
	flags.Uint64Var(&runner.Seed, "seed", 1, "seed of the repository")
	flags.IntVar(&runner.Runs, "runs", 1, "runs of each command; the median counts")
	flags.IntVar(&runner.Cores, "cores", 2, "cores that cinch may use")
	flags.BoolVar(&runner.Quick, "quick", false, "leave out plain replay and the run on one core")
	flags.StringVar(&folder, "write", "", "only write the scenario's files, to this `folder`")
	flags.IntVar(&size.Principals, "principals", 0, "principals, in place of the scenario's")
	flags.IntVar(&size.Resources, "resources", 0, "resources, in place of the scenario's")
	flags.IntVar(&size.Rules, "rules", 0, "rules, in place of the scenario's")
	flags.IntVar(&size.Lines, "lines", 0, "log lines, in place of the scenario's")
	flags.IntVar(&size.Distinct, "distinct", 0, "distinct requests, in place of the scenario's")
	flags.IntVar(&size.Types, "types", 0, "resource types, in place of the scenario's")
	flags.IntVar(&size.Attributes, "attributes", 0, "attributes of each type, in place of the scenario's")
	root.CompletionOptions.DisableDefaultCmd = true
	root.AddCommand(&cobra.Command{
		Use: "replay FOLDER", Short: "Run the baseline, plain replay, on a written repository", Args: cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error { return bench.Replay(args[0]) },
	}, &cobra.Command{
		Use: "measure COMMAND...", Hidden: true, DisableFlagParsing: true, Args: cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return bench.Measure(cmd.Context(), cmd.OutOrStdout(), args)
		},
	})
	return root
}

func scenarioNames() string {
	var names []string
	for _, s := range bench.Scenarios() {
		names = append(names, s.Name)
	}
	return strings.Join(names, ", ")
}

func choose(names []string, size bench.Size) ([]bench.Scenario, error) {
	all := bench.Scenarios()
	if len(names) == 0 && size == (bench.Size{}) {
		return all, nil
	}
	if len(names) == 0 {
		names = []string{"medium"}
	}
	var chosen []bench.Scenario
	for _, name := range names {
		i := slices.IndexFunc(all, func(s bench.Scenario) bool { return s.Name == name })
		if i < 0 {
			return nil, fmt.Errorf("unknown scenario %q; choose from %s", name, scenarioNames())
		}
		chosen = append(chosen, all[i].Resized(size))
	}
	return chosen, nil
}

func run(ctx context.Context, runner bench.Runner, scenarios []bench.Scenario) (err error) {
	if runner.Cinch == "" {
		dir, err := os.MkdirTemp("", "cinchbench")
		if err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(dir) }()
		runner.Cinch = filepath.Join(dir, "cinch")
		build := exec.CommandContext(ctx, "go", "build", "-o", runner.Cinch, "github.com/cedar-cinch/cinch/cmd/cinch")
		if out, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("building cinch: %w; run this in a clone, or give --cinch\n%s", err, out)
		}
	}
	if runner.Cinch, err = filepath.Abs(runner.Cinch); err != nil {
		return err
	}
	if runner.Self, err = os.Executable(); err != nil {
		return err
	}
	fmt.Fprint(runner.Out, bench.Header)
	var failures []error
	for _, s := range scenarios {
		if err := runner.Run(ctx, s); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", s.Name, err))
		}
	}
	return errors.Join(failures...)
}
