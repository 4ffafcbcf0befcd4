package vaultcmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

func (a family) verifyCommand() *cobra.Command {
	var checkpoint credstore.Checkpoint
	var acceptRollback bool
	cmd := command.Spec{
		Use: "verify", Short: "Check every value and view, the state and the audit chain",
		Long: `
It also names each record that was deleted, revived or put back to an older copy.

It fails if the whole store was put back since this home last saw it. Once you
have checked its grants, --accept-rollback ends that alarm. For a home that
cannot remember, keep the checkpoint that "alknet status" prints, and pass it.`,
		Example: "alknet vault verify\n" + `alknet vault verify --checkpoint "$(cat checkpoint.txt)"`,
		Run: func(ctx context.Context, _ []string) error {
			if acceptRollback {
				if err := a.Node.AcceptRollback(ctx); err != nil {
					return err
				}
			}
			return a.verify(ctx, checkpoint)
		},
	}.Command()
	cmd.Flags().Func("checkpoint", "also require that the log still holds this `CHECKPOINT`", func(text string) error {
		return checkpoint.UnmarshalText([]byte(text))
	})
	cmd.Flags().BoolVar(&acceptRollback, "accept-rollback", false, "take the store as it is now for the latest")
	cmd.MarkFlagsMutuallyExclusive("checkpoint", "accept-rollback")
	return a.WithJSON(cmd)
}

func (a family) verify(ctx context.Context, checkpoint credstore.Checkpoint) error {
	store, err := a.Store(ctx)
	if err != nil {
		return err
	}
	progress, end := terminal.Progress("Verifying")
	report, err := store.VerifyWith(ctx, credstore.VerifyOptions{Checkpoint: checkpoint, Progress: progress})
	end()
	if _, named := errors.AsType[*credstore.Failure](err); err != nil && !named {
		return err
	}
	var lines []string
	for _, failure := range report.Failures {
		lines = append(lines, terminal.Escape(failure.Error()))
	}
	values := strings.Replace(countValues(report.Records, report.Earlier), " and ", ", ", 1)
	lines = append(lines, fmt.Sprintf("Checked the state, %s and the audit log: %s.", values, output.Plural(len(report.Failures), "failure")))
	return cmp.Or(err, a.Report(newVerifyJSON(report), lines...))
}

func (a family) auditCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "audit", Short: "Print the log of changes",
		Long:    "It never holds a value. If the chain is broken, the log is printed and the command fails.",
		Example: "alknet vault audit",
		Run:     a.WithStore(a.audit),
	}.Command())
}

func (a family) audit(ctx context.Context, store *credstore.Store, _ []string) error {
	entries := []credstore.AuditEntry{}
	var lines []string
	err := store.Audit(ctx, func(e credstore.AuditEntry) error {
		entries = append(entries, e)
		lines = append(lines, output.EntryLine(e))
		return nil
	})
	return cmp.Or(err, a.Report(entries, lines...))
}
