package valuecmd

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

func (a family) rmCommand() *cobra.Command {
	var purge bool
	cmd := command.Spec{
		Use: "rm NAME...", Short: "Remove values",
		Long: `
If one name does not exist, none is removed. Without --purge the values are not
destroyed: "alknet revert" brings them back, and backups carry them.`,
		Example: "alknet rm app/OLD_TOKEN\nalknet rm --purge app/LEAKED",
		Args:    command.Count(1, command.Unlimited),
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, names []string) error {
			names = app.Names(names)
			if purge {
				return withNearName(ctx, store, store.Destroy(ctx, names...))
			}
			return remove(ctx, store, names)
		}),
	}.Command()
	cmd.Flags().BoolVar(&purge, "purge", false, "destroy the values, earlier ones included")
	cmd.ValidArgsFunction = a.CompleteNames(command.Unlimited)
	return cmd
}

func remove(ctx context.Context, store *credstore.Store, names []string) error {
	if err := store.Delete(ctx, names...); err != nil {
		return withNearName(ctx, store, err)
	}
	if keepsValues(ctx, store) {
		output.Say(`Removed. A kept value is not destroyed: "alknet revert NAME" brings it back, and "alknet purge NAME" destroys it.`)
	}
	return nil
}
