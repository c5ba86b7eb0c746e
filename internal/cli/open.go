package cli

import (
	"fmt"
	"strings"

	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/workspace"
)

// workspaceOptions describes the policy set in the folder that args holds, or else in the current one.
func (a *app) workspaceOptions(flags *settingFlags, args []string) workspace.Options {
	o := workspace.Options{
		Overrides: flags.layer(),
		Sources:   source.Options{Stdin: a.stdin, Getenv: a.getenv},
		Found:     a.sayFound,
	}
	if len(args) > 0 {
		o.Dir = args[0]
	}
	return o
}

// open reads the settings of the policy set that workspaceOptions describes.
func (a *app) open(flags *settingFlags, args []string) (*workspace.Workspace, error) {
	w, err := workspace.OpenNearest(a.workspaceOptions(flags, args))
	if err != nil {
		return nil, err
	}
	return w, flags.settleFormat(w.Settings)
}

// sayFound shows what was taken without being named, so that a wrong guess is seen.
func (a *app) sayFound(setting string, names []string) {
	const most = 3
	shown := strings.Join(names[:min(len(names), most)], ", ")
	if len(names) > most {
		shown += fmt.Sprintf(" and %d more", len(names)-most)
	}
	a.say("found " + setting + ": " + safetext.Terminal(shown))
}
