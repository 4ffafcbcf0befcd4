// Package phrasecmd is the "alknet phrase" commands.
package phrasecmd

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
		command.Group("phrase", "Make, show, check and protect phrases", "alknet phrase check backup.txt",
			a.newCommand(), a.addCommand(), a.showCommand(), a.checkCommand(), a.protectCommand(), a.childCommand()),
	}
}
