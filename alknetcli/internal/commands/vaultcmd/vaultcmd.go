// Package vaultcmd is the "alknet vault" commands.
package vaultcmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{
		command.Group("vault", "Rotate, verify, back up and migrate", "alknet vault rotate --to v3",
			a.rotateCommand(), a.rekeyCommand(), a.retireCommand(), a.verifyCommand(), a.auditCommand(),
			a.backupCommand(), a.restoreCommand(), a.keepCommand(), a.upgradeCommand(), a.migrateCommand()),
	}
}
