// Package valuecmd is the commands that store values and hand them out.
package valuecmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{
		a.setCommand(), a.getCommand(), a.listCommand(), a.rmCommand(), a.importCommand(), a.editCommand(),
		a.cpCommand(), a.mvCommand(), a.diffCommand(), a.exportCommand(), a.runCommand(), a.injectCommand(),
	}
}
