package vaultcmd

import (
	"cmp"
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

func (a family) backupCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "backup FILE", Short: "Write a consistent, still encrypted copy of the store",
		Long: `
It has the earlier values too. The store may be in use. FILE is "-" for standard
output. The only file that a backup replaces is an earlier backup of the same
store, with no change that the store lacks. Restoring it needs the phrase that
is active now.`,
		Example: "alknet vault backup vault.jsonl",
		Args:    command.Count(1, 1),
		Run:     a.WithStore(a.backup),
	}.Command())
}

func (a family) backup(ctx context.Context, store *credstore.Store, args []string) error {
	report, err := a.writeBackup(ctx, store, args[0])
	if err != nil {
		return err
	}
	output.SayFailures(report.Failures)
	if len(report.Failures) > 0 {
		err = fmt.Errorf("the backup was written, with what does not verify copied as it is: %w", report.Failures[0])
	}
	return cmp.Or(err, a.Done(newVerifyJSON(report), "Backed up %s.", countValues(report.Records, report.Earlier)))
}

func (a family) writeBackup(ctx context.Context, store *credstore.Store, path string) (credstore.VerifyReport, error) {
	progress, end := terminal.Progress("Copying")
	defer end()
	if path != "-" {
		ctx, stop := command.UntilSignal(ctx)
		defer stop()
		return a.Node.Backup(ctx, path, progress)
	}
	if a.JSON {
		return credstore.VerifyReport{}, command.Usagef("the backup and --json cannot both go to standard output")
	}
	return store.Backup(ctx, os.Stdout, progress)
}
