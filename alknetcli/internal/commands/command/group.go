package command

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/suggest"
)

// Group returns a command that only holds others.
func Group(name, short, example string, children ...*cobra.Command) *cobra.Command {
	cmd := Spec{Use: name, Short: short, Example: example, Args: cobra.ArbitraryArgs}.Command()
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

// A wrong guess at one of the first is never worth its risk. The second reveal or
// replace values, and so are suggested only for a slip in their own name and group.
var (
	neverSuggested = []string{"rm", "mv", "purge", "grant rm", "phrase show", "phrase child", "vault retire", "vault keep"}
	onlyForASlip   = []string{"get", "set", "export", "inject", "decrypt", "password", "grant export", "phrase new"}
)

// Unknown returns the error for a command that group lacks. It suggests a near
// one, which may be in another group.
func Unknown(group *cobra.Command, name string) error {
	safe := paths(group, "", slices.Concat(neverSuggested, onlyForASlip))
	elsewhere := paths(group.Root(), group.Root().Name()+" ", slices.Concat(neverSuggested, onlyForASlip))
	own := slices.DeleteFunc(paths(group, "", neverSuggested), func(path string) bool { return strings.Contains(path, " ") })
	near := suggest.Nearest(name, slices.Concat(own, safe, elsewhere), " ")
	isExact := strings.HasSuffix(near, " "+name)
	if i := slices.IndexFunc(safe, func(path string) bool { return strings.HasPrefix(path, name) }); i >= 0 && !isExact {
		near = safe[i] // a start is likelier than a slip
	}
	if near != "" {
		return Usagef("unknown command %q: did you mean %q?", name, near)
	}
	return Usagef("unknown command %q", name)
}

// paths lists the commands at any depth under group, but for some.
func paths(group *cobra.Command, prefix string, except []string) (all []string) {
	for _, cmd := range group.Commands() {
		fromRoot := strings.TrimPrefix(cmd.CommandPath(), cmd.Root().Name()+" ")
		if cmd.IsAvailableCommand() && !slices.Contains(except, fromRoot) {
			all = append(all, prefix+cmd.Name())
			all = append(all, paths(cmd, prefix+cmd.Name()+" ", except)...)
		}
	}
	return all
}
