package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/cedar-cinch/cinch/internal/accesslog/query"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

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
