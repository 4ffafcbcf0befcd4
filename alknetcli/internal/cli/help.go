package cli

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
)

// arrangeHelp groups the commands by task, in the order that a newcomer meets them.
func arrangeHelp(root *cobra.Command) {
	help := helpCommand()
	root.SetHelpCommand(help)
	commands := append(slices.Clone(root.Commands()), help)
	for _, task := range []struct{ title, names string }{
		{"Get started:", "init status unlock lock"},
		{"Keep values:", "set get list rm import edit cp mv diff"},
		{"Give values to programs and people:", "run inject export grant"},
		{"Undo changes:", "history revert purge"},
		{"Use the phrase's keys:", "key sign cert ssh-agent password encrypt decrypt"},
		{"Look after the phrase and the store:", "phrase vault"},
		{"About alknet:", "help completion version"},
	} {
		root.AddGroup(&cobra.Group{ID: task.title, Title: task.title})
		names := strings.Fields(task.names)
		for _, cmd := range commands {
			if slices.Contains(names, cmd.Name()) {
				cmd.GroupID = task.title
			}
		}
	}
	root.SetUsageFunc(withFewerFlags(root.UsageFunc()))
}

// withFewerFlags leaves out the global flags that few need, since they would swamp
// a command's own. It hides them only now, so that shells and the manual have them.
func withFewerFlags(usage func(*cobra.Command) error) func(*cobra.Command) error {
	return func(cmd *cobra.Command) error {
		cmd.Root().PersistentFlags().VisitAll(func(f *pflag.Flag) {
			f.Hidden = f.Name != "home" && f.Name != "store"
		})
		err := usage(cmd)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStderr(), `Use "alknet help flags" for the flags that choose a phrase, a password or a grant.`)
		return err
	}
}

func helpCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "help [COMMAND | flags]", Short: "Show a command's help, or the flags of every command",
		Example: "alknet help vault rotate\nalknet help flags", Args: cobra.ArbitraryArgs,
	}.Command()
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if slices.Equal(args, []string{"flags"}) {
			_, err := fmt.Fprint(cmd.OutOrStdout(), "Flags of every command:\n", cmd.Root().PersistentFlags().FlagUsages())
			return err
		}
		topic, rest, err := cmd.Root().Find(args)
		if err != nil {
			return command.UsageError{Err: err}
		}
		if len(rest) > 0 {
			return command.Unknown(topic, rest[0])
		}
		return topic.Help()
	}
	return cmd
}
