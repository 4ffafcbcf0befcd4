package vaultcmd

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

type keepJSON struct {
	Keep int `json:"keep"`
}

func (a family) keepCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "keep [N]", Short: "Show or set how many earlier values are kept for each name",
		Long:    "Those beyond N are destroyed at once. With 0, none is kept.",
		Example: "alknet vault keep\nalknet vault keep 3",
		Args:    command.Count(0, 1),
		Run:     a.WithStore(a.keep),
	}.Command()
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	return a.WithJSON(cmd)
}

func (a family) keep(ctx context.Context, store *credstore.Store, args []string) error {
	if len(args) == 0 {
		return a.showKeep(ctx, store)
	}
	n, err := strconv.Atoi(args[0])
	if err != nil || n < 0 || n > credstore.MaxKeep {
		return command.Usagef("the number of values to keep must be from 0 to %d", credstore.MaxKeep)
	}
	if err := store.SetKeep(ctx, n); err != nil {
		return err
	}
	return a.Done(keepJSON{n}, "Each name keeps up to %s.", output.Plural(n, "earlier value"))
}

func (a family) showKeep(ctx context.Context, store *credstore.Store) error {
	state, err := store.State(ctx)
	if err != nil {
		return err
	}
	if state.Format == 1 {
		return credstore.ErrNeedsUpgrade
	}
	return a.Report(keepJSON{state.Keep}, strconv.Itoa(state.Keep))
}

type upgradeJSON struct {
	Format   int  `json:"format"`
	Upgraded bool `json:"upgraded"`
}

func (a family) upgradeCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "upgrade", Short: "Move a format 1 store to format 2, which has history and grants",
		Long: `
Upgrade every program that uses the store first: the first release refuses format
2. The store must verify. From then on "rm" and "set" keep earlier values, and
backups carry them.`,
		Example: "alknet vault backup before.jsonl\nalknet vault upgrade",
		Run:     a.WithStore(a.upgrade),
	}.Command())
}

func (a family) upgrade(ctx context.Context, store *credstore.Store, _ []string) error {
	progress, end := terminal.Progress("Upgrading")
	upgraded, err := store.Upgrade(ctx, progress)
	end()
	if err != nil {
		return err
	}
	if !upgraded {
		return a.Done(upgradeJSON{2, false}, "The store has format 2 already.")
	}
	return a.Done(upgradeJSON{2, true}, `The store has format 2. "rm" no longer destroys a value, and backups carry earlier ones: see "alknet purge".`)
}
