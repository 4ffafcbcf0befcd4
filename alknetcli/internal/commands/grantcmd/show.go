package grantcmd

import (
	"bytes"
	"context"

	"filippo.io/age/armor"
	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

func (a family) listCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "list", Short: "Print the grants", Example: "alknet grant list",
		Run: a.WithStore(a.list),
	}.Command())
}

func (a family) list(ctx context.Context, store *credstore.Store, _ []string) error {
	grants, err := store.Grants(ctx)
	if err != nil {
		return err
	}
	return a.Report(append([]credstore.Grant{}, grants...), output.GrantLines(grants)...)
}

func (a family) exportCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "export NAME", Short: "Print a grant's view, for git, CI or a machine with no database",
		Long:    "It is an armored age file of the values as they are now. A reader takes it by --grant-file.",
		Example: "alknet grant export ci > secrets.age",
		Args:    command.Count(1, 1),
		Run:     a.WithStore(a.export),
	}.Command()
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	return a.WithReplaceableOut(cmd)
}

func (a family) export(ctx context.Context, store *credstore.Store, args []string) error {
	view, err := store.View(ctx, args[0])
	if err != nil {
		return err
	}
	var armored bytes.Buffer
	w := armor.NewWriter(&armored)
	if _, err := w.Write(view); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return err
	}
	return a.Write(armored.Bytes())
}
