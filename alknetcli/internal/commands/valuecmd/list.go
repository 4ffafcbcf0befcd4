package valuecmd

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

func (a family) listCommand() *cobra.Command {
	var prefix app.Prefix
	var long, deleted bool
	cmd := command.Spec{
		Use: "list [PREFIX]", Short: "Print the names, sorted",
		Example: "alknet list\nalknet list app/ --long\nalknet list --deleted",
		Args:    command.Count(0, 1),
		Run: func(ctx context.Context, args []string) error {
			if err := prefix.SetFrom(args); err != nil {
				return err
			}
			o := credstore.DescribeOptions{Prefix: prefix.Value(), Deleted: deleted}
			if long || deleted {
				return a.describe(ctx, o, long)
			}
			return a.list(ctx, o.Prefix)
		},
	}.Command()
	a.AddPrefix(cmd, &prefix, "the same as `PREFIX`")
	cmd.Flags().BoolVarP(&long, "long", "l", false, "add each value's size in bytes, and the time of its last change")
	cmd.Flags().BoolVar(&deleted, "deleted", false, "list the removed names that can be revived")
	cmd.ValidArgsFunction = a.CompleteNames(1)
	return a.WithJSON(cmd)
}

func (a family) list(ctx context.Context, prefix string) error {
	values, err := a.Values(ctx)
	if err != nil {
		return err
	}
	names, err := values.List(ctx, prefix)
	if err != nil {
		return err
	}
	return a.printNames(names)
}

func (a family) printNames(names []string) error {
	lines, onTerminal := make([]string, len(names)), terminal.Is(os.Stdout)
	for i, name := range names {
		lines[i] = terminal.Name(name, onTerminal)
	}
	return a.Report(append([]string{}, names...), lines...)
}

func (a family) describe(ctx context.Context, o credstore.DescribeOptions, long bool) error {
	store, err := a.Store(ctx)
	if err != nil {
		return err
	}
	list, err := store.Describe(ctx, o)
	if err != nil {
		return err
	}
	lines := make([]string, len(list))
	if !long {
		for i, d := range list {
			lines[i] = d.Name
		}
		return a.printNames(lines)
	}
	onTerminal := terminal.Is(os.Stdout)
	for i, d := range list {
		lines[i] = fmt.Sprintf("%8d  %s  %s", d.Size, d.Time.Format(time.RFC3339), terminal.Name(d.Name, onTerminal))
	}
	return a.Report(append([]credstore.Description{}, list...), lines...)
}
