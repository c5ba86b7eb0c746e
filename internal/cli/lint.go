package cli

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/report"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

func (a *app) lintCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lint [DIR]",
		Short: "Find mistakes in the policies",
		Long: `Finds mistakes in Cedar policies. Policies alone are enough; with a schema, entities and logs it
finds more, and it lists the checks that it skipped for want of them.

A comment "// cinch:ignore CHECK reason" silences a finding.`,
		Example: `  cinch lint
  cinch lint --fix
  cinch lint --fail-on warning --checks permit-all=off
  cinch lint --format sarif > cinch.sarif
  cinch lint --explain fail-open-forbid`,
		Args:              folderAfter(),
		ValidArgsFunction: completeFolder,
	}
	fix := cmd.Flags().Bool("fix", false, "apply the mends that cannot change a decision")
	list := cmd.Flags().Bool("list-checks", false, "list the checks, and lint nothing")
	explain := cmd.Flags().String("explain", "", "print the page of this `CHECK`, and lint nothing")
	_ = cmd.RegisterFlagCompletionFunc("explain", completeCheck) // fails only for a flag that does not exist
	cmd.MarkFlagsMutuallyExclusive("fix", "list-checks", "explain")
	flags := addSettings(cmd, config.Lint)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case *list:
			return a.listChecks()
		case cmd.Flags().Changed("explain"):
			return a.explainCheck(*explain)
		}
		w, err := a.open(flags, args)
		if err != nil {
			return err
		}
		lint := w.Lint
		if *fix {
			lint = func(ctx context.Context) (*workspace.Linting, error) {
				outcome, rewrites, err := w.Fix(ctx)
				if err != nil {
					return nil, err
				}
				return outcome, a.uninterrupted(ctx, func() error { return w.Write(rewrites) })
			}
		}
		outcome, err := lint(cmd.Context())
		if err != nil {
			return err
		}
		if err := report.Lint(a.stdout, outcome, a.reportOptions(w)); err != nil || !outcome.Failed() {
			return err
		}
		return errFindings
	}
	return cmd
}

func (a *app) listChecks() error {
	table := tabwriter.NewWriter(a.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "CHECK\tSEVERITY\tNEEDS\tFINDS")
	for _, c := range workspace.Checks() {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", c.Name, c.Severity, cmp.Or(c.Needs, "policies"), c.Summary)
	}
	return table.Flush()
}

func (a *app) explainCheck(name string) error {
	check, err := workspace.FindCheck(strings.ToLower(name))
	if err != nil {
		return err
	}
	_, err = fmt.Fprint(a.stdout, check.Doc)
	return err
}

func completeCheck(*cobra.Command, []string, string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
	for _, c := range workspace.Checks() {
		names = append(names, cobra.CompletionWithDesc(c.Name, c.Summary))
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}
