package historycmd

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/credstore"
)

func (a family) purgeCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "purge NAME...", Short: "Destroy the earlier values of names",
		Long: `
The current value stays, and a removed name can no longer be revived. Backups
keep what they have. If the store never had one of the names, nothing is purged.`,
		Example: "alknet purge app/API_TOKEN",
		Args:    command.Count(1, command.Unlimited),
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, names []string) error {
			return store.Purge(ctx, app.Names(names)...)
		}),
	}.Command()
	cmd.ValidArgsFunction = a.CompleteNames(command.Unlimited)
	return cmd
}
