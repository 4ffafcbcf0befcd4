// Package keycmd is the commands that print and use derived keys.
package keycmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{a.keyCommand(), a.certCommand(), a.signCommand(), a.sshAgentCommand(), a.passwordCommand()}
}
