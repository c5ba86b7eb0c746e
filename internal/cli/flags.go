package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// settingFlags are the flags that a command takes from the table of settings.
type settingFlags struct {
	use    config.Use
	values []*settingValue
}

// A settingValue collects a flag's text. config reads it, as it does that of cinch.yaml.
type settingValue struct {
	config.Setting
	items []string
}

func (v *settingValue) String() string { return v.Default }

// Type is what help shows after the flag's name.
func (v *settingValue) Type() string {
	if v.Kind == config.Boolean {
		return "bool"
	}
	return v.Placeholder
}

func (v *settingValue) Set(item string) error {
	if !v.Repeats() {
		v.items = nil
	}
	v.items = append(v.items, item)
	return nil
}

func addSettings(cmd *cobra.Command, use config.Use) *settingFlags {
	flags := &settingFlags{use: use}
	cmd.Flags().SortFlags = false
	for _, setting := range config.Table() {
		if setting.Flag&use == 0 {
			continue
		}
		if setting.Name == "format" {
			setting.Choices = config.Formats(use)
		}
		value := &settingValue{Setting: setting}
		flags.values = append(flags.values, value)
		flag := cmd.Flags().VarPF(value, setting.Name, "", setting.Help)
		switch {
		case setting.Repeats():
			flag.Usage += " (repeatable)"
		case setting.Kind == config.Boolean:
			flag.NoOptDefVal = "true"
		case setting.Choices != nil:
			flag.Usage += ": " + config.OneOf(setting.Choices)
			// This fails only for a flag that does not exist.
			_ = cmd.RegisterFlagCompletionFunc(setting.Name, cobra.FixedCompletions(setting.Choices, cobra.ShellCompDirectiveNoFileComp))
		}
	}
	return flags
}

// layer returns the flags that were given.
func (f *settingFlags) layer() config.Layer {
	var layer config.Layer
	for _, v := range f.values {
		if v.items != nil {
			layer.SetFlag(v.Name, v.items...)
		}
	}
	return layer
}

// settleFormat refuses a --format that the command lacks. One in cinch.yaml serves every command, so there
// it gives way to text.
func (f *settingFlags) settleFormat(s *config.Settings) error {
	formats := config.Formats(f.use)
	switch {
	case slices.Contains(formats, s.Format):
	case s.Origins["format"].File != "":
		s.Format = formats[0]
	default:
		return s.Invalid("format", "this command does not write "+s.Format, "use "+config.OneOf(formats))
	}
	return nil
}

func flagError(cmd *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return usageError(cmd, err.Error())
	}
	var known []string
	cmd.Flags().VisitAll(func(f *pflag.Flag) { known = append(known, f.Name) })
	typed := unknown.GetSpecifiedName()
	if letters := unknown.GetSpecifiedShortnames(); letters != "" {
		typed, _, _ = strings.Cut(letters, "=")
	}
	if near, ok := diag.Nearest(typed, known); ok {
		return fmt.Errorf("%w; did you mean --%s?", err, near)
	}
	return usageError(cmd, err.Error())
}

// folderAfter accepts the named arguments, and then at most a folder.
func folderAfter(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return usageError(cmd, names[len(args)]+" is missing")
		case len(args) > len(names)+1:
			return usageError(cmd, fmt.Sprintf("unexpected argument %q (put a glob in quotes, and repeat a flag for each of its values)", args[len(names)+1]))
		}
		return nil
	}
}

func completeFolder(*cobra.Command, []string, string) ([]cobra.Completion, cobra.ShellCompDirective) {
	return nil, cobra.ShellCompDirectiveFilterDirs
}
