package vaultcmd

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
)

type updateJSON struct {
	restoreJSON
	Backup       credstore.Relation `json:"backup"`
	OnlyInStore  []entryJSON        `json:"onlyInStore,omitempty"`
	OnlyInBackup []entryJSON        `json:"onlyInBackup,omitempty"`
}

type entryJSON struct {
	credstore.AuditEntry
	Names []credstore.ChangedName `json:"names,omitempty"`
}

func (a family) update(ctx context.Context, path string, dryRun bool) error {
	db, err := a.Node.Backend()
	if err != nil {
		return err
	}
	var report credstore.UpdateReport
	_, err = input.From(path, func(r io.Reader) (_ int, err error) {
		progress, end := terminal.Progress("Updating")
		defer end()
		report, err = a.Node.UpdateFrom(ctx, r, credstore.UpdateOptions{DryRun: dryRun, Progress: progress})
		return report.Records, err
	})
	result := updateJSON{restoreJSON: restoreJSON{Records: report.Records, Store: db.String(), DryRun: dryRun}, Backup: report.Backup}
	switch {
	case report.Backup == credstore.Diverged:
		return cmp.Or(a.reportDiverged(result, report), fmt.Errorf("nothing was changed: %w", err))
	case err != nil:
		return err
	case report.Backup == credstore.Same:
		return a.Done(result, "The backup is the same as the store, so nothing was changed.")
	case report.Backup == credstore.Behind:
		return a.Done(result, "The backup is behind the store, so nothing was changed.")
	case dryRun:
		return a.Report(result, fmt.Sprintf("Would update the store to the backup, which is ahead and holds %s.", output.Plural(report.Records, "record")))
	}
	return a.Done(result, "Updated %s to the backup, which holds %s.", db, output.Plural(report.Records, "record"))
}

func (a family) reportDiverged(result updateJSON, report credstore.UpdateReport) error {
	var lines []string
	list := func(heading string, changes []credstore.LoggedChange) (entries []entryJSON) {
		lines = append(lines, heading)
		for _, c := range changes {
			entries = append(entries, entryJSON{c.AuditEntry, c.Names})
			lines = append(lines, output.EntryLine(c.AuditEntry))
			if c.Name == "" {
				lines = append(lines, output.NameLines("      ", c.Names)...)
			}
		}
		return entries
	}
	result.OnlyInStore = list("Only in the store:", report.OnlyInStore)
	result.OnlyInBackup = list("Only in the backup:", report.OnlyInBackup)
	return a.Report(result, lines...)
}
