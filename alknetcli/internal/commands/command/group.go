package command

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/ui/suggest"
)

// Group returns a command that only holds others.
func Group(name, short, example string, children ...*cobra.Command) *cobra.Command {
	cmd := Spec{Use: name, Short: short, Example: example, Args: cobra.ArbitraryArgs}.Command()
	cmd.SuggestionsMinimumDistance = 2
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return Usagef("a command is needed\n\n%s", strings.TrimSpace(cmd.UsageString()))
		}
		return Unknown(cmd, args[0])
	}
	// After an unknown command its flags are unknown too, which is the lesser fault.
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		if cmd.HasSubCommands() && cmd.Flags().NArg() > 0 {
			return Unknown(cmd, cmd.Flags().Arg(0))
		}
		return err
	})
	cmd.AddCommand(children...)
	return cmd
}

// Unknown returns the error for a command that group lacks. It suggests a near
// one, which may be in another group.
func Unknown(group *cobra.Command, name string) error {
	candidates := paths(group, "")
	if group.HasParent() {
		candidates = append(candidates, paths(group.Root(), group.Root().Name()+" ")...)
	}
	if near := suggest.Nearest(name, candidates, " "); near != "" {
		return Usagef("unknown command %q: did you mean %q?", name, near)
	}
	if near := group.SuggestionsFor(name); len(near) > 0 { // it also completes a start
		return Usagef("unknown command %q: did you mean %q?", name, near[0])
	}
	return Usagef("unknown command %q", name)
}

// paths lists the commands at any depth under group.
func paths(group *cobra.Command, prefix string) (all []string) {
	for _, cmd := range group.Commands() {
		if cmd.IsAvailableCommand() {
			all = append(all, prefix+cmd.Name())
			all = append(all, paths(cmd, prefix+cmd.Name()+" ")...)
		}
	}
	return all
}
