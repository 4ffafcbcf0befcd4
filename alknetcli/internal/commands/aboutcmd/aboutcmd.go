// Package aboutcmd is the commands about alknet itself.
package aboutcmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{a.versionCommand(), completionCommand()}
}
