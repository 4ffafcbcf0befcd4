package vaultcmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
)

type restoreJSON struct {
	Records int               `json:"records"`
	Store   string            `json:"store"`
	DryRun  bool              `json:"dryRun"`
	Grants  []credstore.Grant `json:"grants,omitempty"`
}

func (a family) restoreCommand() *cobra.Command {
	var dryRun, update bool
	cmd := command.Spec{
		Use: "restore FILE", Short: "Copy a backup into a new or empty store, or bring a store forward to it",
		Long: `
The store may be of either kind, whichever the backup came from. A backup that
is cut short or altered is refused whole, as is one that would undo a change of
keys or grants. --dry-run only checks the backup.

With --update the store becomes a later backup of itself, purges and removed
grants included. An earlier backup changes nothing. Nor does one that is both
ahead and behind: then it lists what each side has, and fails.`,
		Example: "alknet vault restore vault.jsonl --store restored.db\nalknet vault restore vault.jsonl --update",
		Args:    command.Count(1, 1),
		Run: func(ctx context.Context, args []string) error {
			if update {
				return a.update(ctx, args[0], dryRun)
			}
			return a.restore(ctx, args[0], dryRun)
		},
	}.Command()
	cmd.Flags().BoolVar(&update, "update", false, "bring the store forward to a later backup of itself")
	command.AddDryRun(cmd, &dryRun)
	return a.WithJSON(cmd)
}

func (a family) restore(ctx context.Context, path string, dryRun bool) error {
	db, err := a.Node.Backend()
	if err != nil {
		return err
	}
	records, err := input.From(path, func(r io.Reader) (int, error) {
		// A file is checked first, so that a bad one does not even make a database.
		rewind := rewinder(r)
		if dryRun || rewind != nil {
			progress, end := terminal.Progress("Checking")
			records, err := a.Node.CheckBackup(ctx, r, progress)
			end()
			if err != nil || dryRun {
				return records, err
			}
			if err := rewind(); err != nil {
				return 0, err
			}
		}
		progress, end := terminal.Progress("Restoring")
		defer end()
		return a.Node.Restore(ctx, r, progress)
	})
	result := restoreJSON{Records: records, Store: db.String(), DryRun: dryRun}
	switch {
	case errors.Is(err, credstore.ErrStoreExists):
		return fmt.Errorf("%w: restore into another --store, or pass --update for a later backup of this one", err)
	case err != nil:
		return err
	case dryRun:
		return a.Report(result, fmt.Sprintf("The backup is whole, and holds %s.", output.Plural(records, "record")))
	}
	if result.Grants, err = a.grants(ctx); err != nil {
		return err
	}
	if len(result.Grants) > 0 {
		output.Say("The backup brings back these grants, as they were then:\n%s", strings.Join(output.GrantLines(result.Grants), "\n"))
	}
	return a.Done(result, "Restored %s to %s.", output.Plural(records, "record"), db)
}

// rewinder returns a function that takes r back to here, or nil for a pipe.
func rewinder(r io.Reader) func() error {
	seeker, ok := r.(io.Seeker)
	if !ok {
		return nil
	}
	here, err := seeker.Seek(0, io.SeekCurrent)
	if err != nil {
		return nil
	}
	return func() error {
		_, err := seeker.Seek(here, io.SeekStart)
		return err
	}
}
