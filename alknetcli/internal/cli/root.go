// Package cli assembles the alknet command from its families, and turns errors
// into exit statuses. Each command parses its flags, calls the libraries and
// prints; the rules about phrases and keys are in those.
package cli

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/aboutcmd"
	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/commands/envelopecmd"
	"github.com/alknet/vault/alknetcli/internal/commands/grantcmd"
	"github.com/alknet/vault/alknetcli/internal/commands/historycmd"
	"github.com/alknet/vault/alknetcli/internal/commands/keycmd"
	"github.com/alknet/vault/alknetcli/internal/commands/phrasecmd"
	"github.com/alknet/vault/alknetcli/internal/commands/setupcmd"
	"github.com/alknet/vault/alknetcli/internal/commands/valuecmd"
	"github.com/alknet/vault/alknetcli/internal/commands/vaultcmd"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

// Main runs the command and returns its exit status.
func Main(args []string) int {
	a := new(app.App)
	root := assemble(a, args)
	if cmd, _, err := root.Find(args); err == nil {
		warnOfRepeats(cmd)
	}
	root.SetArgs(args)
	ctx := credstore.OnWait(context.Background(), func(message string) { output.Say("alknet: %s", message) })
	ctx = credstore.OnLoss(ctx, func(err error) {
		output.Warn("the old value did not open, so it is not kept and cannot be reverted to: " + err.Error())
	})
	cmd, err := root.ExecuteContextC(ctx)
	a.Close()
	if err != nil && a.Node == nil { // the command line was not accepted
		withholdSecrets(args)
		err = command.UsageError{Err: plainly(err)}
	}
	return exit(cmd, err)
}

// Root returns the tree of commands, for the manual.
func Root() *cobra.Command { return assemble(new(app.App), nil) }

// assemble returns as much of the tree as args may need.
func assemble(a *app.App, args []string) *cobra.Command {
	root := command.Group("alknet", "One phrase for all of a node's keys and credentials", `
alknet init
alknet import .env --prefix app/
alknet run --prefix app/ -- ./server
alknet vault rotate`, valuecmd.Commands(a)...)
	root.Long = `One BIP39 phrase yields all of a node's keys, and encrypts its outside credentials.

Exit status: 0 done; 1 failed; 2 wrong usage or unreadable input; 3 no such name or
store; 4 missing or wrong phrase, passphrase or password; 5 data failed authentication.`
	root.Version = aboutcmd.Version()
	root.SilenceErrors, root.SilenceUsage = true, true
	root.PersistentPreRunE = func(cmd *cobra.Command, positional []string) error {
		withholdSecrets(ownArguments(cmd, args, positional))
		if err := cmp.Or(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups(), rejectEmptyFlags(cmd)); err != nil {
			return err
		}
		return a.Start()
	}
	root.CompletionOptions.DisableDefaultCmd = true
	a.AddGlobalFlags(root)
	// Scripts call the commands for values most, and the others take a millisecond to declare.
	if found, _, _ := root.Find(args); found == root {
		root.AddCommand(slices.Concat(
			setupcmd.Commands(a), historycmd.Commands(a), envelopecmd.Commands(a), keycmd.Commands(a),
			grantcmd.Commands(a), phrasecmd.Commands(a), vaultcmd.Commands(a), aboutcmd.Commands(a))...)
	}
	arrangeHelp(root)
	return root
}
