package scaffold

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// nextSteps says what init cannot do, most pressing first.
func nextSteps(sets []workspace.Set, flows workflows, repo repository, existing []string) []string {
	var steps, noLogs, localLogs, noEntities []string
	for _, set := range sets {
		file := cmp.Or(set.ConfigPath, path.Join(set.Dir, config.FileName))
		for _, doubt := range set.Doubts {
			steps = append(steps, fmt.Sprintf("Settle this in %s: %v.", file, doubt))
		}
		switch s := set.Settings; {
		case len(s.Logs) == 0:
			noLogs = append(noLogs, file)
		case !slices.ContainsFunc(s.Logs, source.Remote) && s.Logs[0] != config.None:
			localLogs = append(localLogs, file)
		}
		if len(set.Settings.Entities) == 0 {
			noEntities = append(noEntities, file)
		}
	}
	some := func(files []string) string {
		if len(files) > 1 && len(files) == len(sets) {
			return "each " + config.FileName
		}
		return strings.Join(files, ", ")
	}
	add := func(needed bool, format string, args ...any) {
		if needed {
			steps = append(steps, fmt.Sprintf(format, args...))
		}
	}
	add(noLogs != nil, "Say where access logs come from: set logs in %s.\n"+
		"Until then pull requests are linted and compared, and the scheduled run fails. See docs/logs.md in cinch's manual.", some(noLogs))
	add(localLogs != nil, "The logs for %s are local files. A workflow sees them only if they are checked in\n"+
		"or an earlier step fetches them. Artifacts, S3 and HTTPS work too: see docs/sources.md in cinch's manual.", some(localLogs))
	add(noEntities != nil, "Unless log records carry their entities, set entities in %s to an export of them.\n"+
		"Conditions on attributes and groups need it. See docs/entities.md in cinch's manual.", some(noEntities))
	add(flows.S3, "Set the repository variables CINCH_AWS_ROLE, a role that GitHub's OIDC provider may assume and that\n"+
		"can list and read the bucket, and CINCH_AWS_REGION.")
	add(flows.Several() && slices.ContainsFunc(existing, func(name string) bool { return path.Ext(path.Dir(path.Dir(name))) == ".github" }),
		"See that the workflows which were already there run for each of %s.", strings.Join(flows.Dirs, ", "))
	add(flows.Action == PlaceholderAction, "In the workflows, replace OWNER in %s with the account that holds your copy of cinch.", PlaceholderAction)
	add(!repo.git, "This folder is in no Git repository. GitHub looks for .github at a repository's root.")
	add(true, "Let Actions open pull requests: on GitHub, under Settings > Actions > General, switch on\n"+
		`"Allow GitHub Actions to create and approve pull requests".`)
	add(true, `Commit the files to %s, and start "cinch tighten" from the Actions tab or wait for Monday.`, flows.Branch)
	return steps
}
