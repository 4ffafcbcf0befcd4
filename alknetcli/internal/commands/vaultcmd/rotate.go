package vaultcmd

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/legacy"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

func (a family) rotateCommand() *cobra.Command {
	var to command.KeyVersion
	var dryRun bool
	cmd := command.Spec{
		Use: "rotate [FILE...]", Short: "Move the store, or the envelopes in files, to a new key version",
		Long: `
Without --to it finishes an unfinished sweep, or else goes up by one. It never
goes down. Readers and writers keep working, and it can be stopped and rerun.

With files, it rotates every envelope at any depth in JSON or JSON Lines to the
active phrase and the version, by default the store's, and leaves the store
alone. Other bytes, the mode and symbolic links stay. A file changes whole or
not at all.`,
		Example: "alknet vault rotate --to v3\nalknet vault rotate --to v3 config.json",
		Args:    cobra.ArbitraryArgs,
		Run: func(ctx context.Context, files []string) error {
			if len(files) > 0 {
				return a.rotateFiles(ctx, files, to, dryRun)
			}
			return a.rotate(ctx, uint32(to), dryRun)
		},
	}.Command()
	cmd.Flags().Var(&to, "to", "key version to move to, such as v3")
	command.AddDryRun(cmd, &dryRun)
	return a.WithJSON(cmd)
}

func (a family) rotate(ctx context.Context, version uint32, dryRun bool) error {
	progress, end := terminal.Progress("Re-encrypting")
	report, err := a.Node.Rotate(ctx, node.RotateOptions{Version: version, DryRun: dryRun, Progress: progress})
	end()
	result := newSweepJSON(report, dryRun)
	if err == nil && dryRun {
		return a.Report(result, fmt.Sprintf("Would move %s to key version v%d.", countValues(report.Moved, report.EarlierMoved), report.KeyVersion))
	}
	if err := a.reportSweep(result, report, err); err != nil || a.JSON {
		return err
	}
	return a.WithStore(adviseRetiring)(ctx, nil)
}

func adviseRetiring(ctx context.Context, store *credstore.Store, _ []string) error {
	state, err := store.State(ctx)
	if err == nil && state.KeyVersion > state.MinKeyVersion {
		output.Say(`Once envelopes kept elsewhere are rotated too, run "alknet vault retire --below v%d".`, state.KeyVersion)
	}
	return nil // the rotation is done, with or without advice
}

func (a family) rotateFiles(ctx context.Context, files []string, to command.KeyVersion, dryRun bool) error {
	job, err := a.newFileJob(ctx, files, to, dryRun)
	if err != nil {
		return err
	}
	if _, _, fromStore := job.key.Key(); to == 0 && !fromStore {
		return command.Usagef("with no store to take the key version from, pass --to")
	}
	return job.run(func(e aesgcm.Envelope) (*aesgcm.Envelope, error) {
		rotated, err := job.key.Rotate(e)
		return rotated, legacy.PointToMigrate(err, e, false)
	})
}
