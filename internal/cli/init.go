package cli

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/scaffold"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

var actionPattern = regexp.MustCompile(`^([\w.-]+(/[\w.-]+)+@[\w./+-]+|\./[\w./-]*|docker://[\w./:@-]+)$`)

func (a *app) initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init [DIR]",
		Short: "Write cinch.yaml and the workflows that suit this repository",
		Long: `Finds the policy sets in and below DIR and writes a cinch.yaml for each. At the repository's root it
writes two GitHub workflows: one tightens on a schedule and obeys comments, the other checks pull
requests. Then it says what is left to do. It never replaces a file.`,
		Example: `  cinch init
  cinch init --logs 's3://audit/AWSLogs/' --action my-org/cinch@v1
  cinch init services/billing --dry-run`,
		Args:              folderAfter(),
		ValidArgsFunction: completeFolder,
	}
	dryRun := cmd.Flags().Bool("dry-run", false, "show the files and write none")
	action := cmd.Flags().String("action", scaffold.PlaceholderAction, "the `OWNER/REPO@REF` of cinch that the workflows use")
	flags := addSettings(cmd, config.Init)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !actionPattern.MatchString(*action) {
			return usageError(cmd, fmt.Sprintf("--action: %q is not of the form OWNER/REPO@REF", *action))
		}
		options := scaffold.Options{Workspace: a.workspaceOptions(flags, args), Action: *action}
		options.Workspace.Found = nil
		plan, err := scaffold.New(options)
		if err != nil {
			return err
		}
		if !*dryRun {
			if err := a.uninterrupted(cmd.Context(), func() error { return textfile.WriteAll(plan.New) }); err != nil {
				return err
			}
		}
		_, err = fmt.Fprint(a.stdout, safetext.WorkflowLog(describePlan(plan, *dryRun)))
		return err
	}
	return cmd
}

func describePlan(plan *scaffold.Plan, dryRun bool) string {
	var b strings.Builder
	for _, file := range plan.New {
		if dryRun {
			fmt.Fprintf(&b, "Would write %s:\n\n%s\n", file.Path, file.Data)
		} else {
			fmt.Fprintf(&b, "Wrote %s\n", file.Path)
		}
	}
	for _, name := range plan.Existing {
		fmt.Fprintf(&b, "Left %s as it is\n", name)
	}
	b.WriteString("\nWhat remains:\n")
	for i, step := range plan.Steps {
		fmt.Fprintf(&b, "%2d. %s\n", i+1, strings.ReplaceAll(step, "\n", "\n    "))
	}
	return b.String()
}
