// Package envelopecmd is the commands for envelopes that are kept outside the store.
package envelopecmd

import (
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
)

type family struct{ *app.App }

// Commands returns the family's commands.
func Commands(run *app.App) []*cobra.Command {
	a := family{run}
	return []*cobra.Command{a.encryptCommand(), a.decryptCommand()}
}
