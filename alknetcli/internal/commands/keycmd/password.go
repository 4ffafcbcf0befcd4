package keycmd

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/node"
)

type passwordJSON struct {
	Host     string         `json:"host"`
	Login    string         `json:"login"`
	Counter  uint32         `json:"counter"`
	Path     string         `json:"path"`
	Password output.Exposed `json:"password"`
}

func (a family) passwordCommand() *cobra.Command {
	var site node.Site
	cmd := command.Spec{
		Use: "password SITE", Short: "Print the password for a site",
		Long: `
SITE is reduced to its host, so a URL does as well. Nothing is stored: the same
phrase and flags give the same password for ever.`,
		Example: "alknet password example.com --login admin\nalknet password https://example.com/login --counter 1 --require upper,digit,symbol",
		Args:    command.Count(1, 1),
		Run: func(ctx context.Context, args []string) error {
			site.Name = args[0]
			return a.printPassword(ctx, site)
		},
	}.Command()
	cmd.Flags().StringVar(&site.Login, "login", "", "account `NAME` at the site, exactly as typed")
	cmd.Flags().Uint32Var(&site.Counter, "counter", 0, "raise `N` to change the password")
	cmd.Flags().IntVar(&site.Length, "length", 24, "`N` characters, from 8 to 43")
	command.WarnIfOctal(cmd, "counter")
	command.WarnIfOctal(cmd, "length")
	cmd.Flags().StringSliceVar(&site.Require, "require", nil, "`CLASSES` that must appear: lower, upper, digit, symbol")
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	return a.WithJSON(cmd)
}

func (a family) printPassword(ctx context.Context, site node.Site) error {
	if site.Length == 0 { // which the node would take for the default
		return command.Usagef("--length must be from 8 to 43")
	}
	derived, err := a.Node.SitePassword(ctx, site)
	if err != nil {
		return err
	}
	defer derived.Password.Wipe()
	if a.JSON {
		return a.WriteJSON(passwordJSON{derived.Host, site.Login, site.Counter, derived.Path, output.Expose(derived.Password)})
	}
	return a.WriteSecretLine(derived.Password)
}
