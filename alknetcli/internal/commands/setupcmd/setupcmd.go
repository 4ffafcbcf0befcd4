// Package setupcmd is the commands that make a store, describe it and unlock its home.
package setupcmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{a.initCommand(), a.statusCommand(), a.unlockCommand(), a.lockCommand()}
}
