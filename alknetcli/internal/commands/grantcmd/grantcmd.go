// Package grantcmd is the "alknet grant" commands, which a store's owner runs.
package grantcmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/credstore"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{
		command.Group("grant", "Let others read some values, without the phrase", "alknet grant add web --prefix web/ --to age1...",
			a.addCommand(), a.rmCommand(), a.listCommand(), a.exportCommand()),
	}
}

func addParts(cmd *cobra.Command, g *credstore.Grant) {
	cmd.Flags().StringArrayVar(&g.Prefixes, "prefix", nil, "the names that start with `PREFIX`; repeatable")
	cmd.Flags().StringArrayVar(&g.Recipients, "to", nil, "an age `RECIPIENT` or ssh-ed25519 public key; repeatable")
	cmd.ValidArgsFunction = cobra.NoFileCompletions
}
