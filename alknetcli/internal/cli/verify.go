package cli

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/terminal"
	"github.com/alknet/vault/credstore"
)

type verifyJSON struct {
	OK           bool          `json:"ok"`
	Records      int           `json:"records"`
	AuditEntries int           `json:"auditEntries"`
	Failures     []failureJSON `json:"failures"`
}

func newVerifyJSON(r credstore.VerifyReport) verifyJSON {
	return verifyJSON{len(r.Failures) == 0, r.Records, r.AuditEntries, failuresJSON(r.Failures)}
}

func (a *app) verifyCommand() *cobra.Command {
	return a.withJSON(spec{
		use: "verify", short: "Check every record, the state and the audit chain",
		example: "alknet vault verify",
		run:     a.withStore(a.verify),
	}.command())
}

func (a *app) verify(ctx context.Context, store *credstore.Store, _ []string) error {
	progress, end := terminal.Progress("Verifying")
	report, err := store.Verify(ctx, progress)
	end()
	if err != nil && !is[*credstore.Failure](err) {
		return err
	}
	var lines []string
	for _, failure := range report.Failures {
		lines = append(lines, terminal.Escape(failure.Error()))
	}
	lines = append(lines, fmt.Sprintf("Checked the state, %s and the audit log: %s.",
		plural(report.Records, "record"), plural(len(report.Failures), "failure")))
	return cmp.Or(err, a.report(newVerifyJSON(report), lines...))
}

func (a *app) auditCommand() *cobra.Command {
	return a.withJSON(spec{
		use: "audit", short: "Print the log of changes",
		long:    "It never holds a value. If the chain is broken, the log is printed and the command fails.",
		example: "alknet vault audit",
		run:     a.withStore(a.audit),
	}.command())
}

func (a *app) audit(ctx context.Context, store *credstore.Store, _ []string) error {
	entries := []credstore.AuditEntry{}
	var lines []string
	err := store.Audit(ctx, func(e credstore.AuditEntry) error {
		subject := terminal.Name(e.Name, true)
		if subject == "" {
			subject = plural(e.Count, "record")
		}
		entries = append(entries, e)
		lines = append(lines, fmt.Sprintf("%4d  %s  %-7s  %s", e.Seq, e.Time.Format(time.RFC3339), terminal.Name(e.Action, true), subject))
		return nil
	})
	return cmp.Or(err, a.report(entries, lines...))
}
