package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/terminal"
	"github.com/alknet/vault/credstore"
)

type sweepJSON struct {
	Fingerprint string        `json:"fingerprint"`
	KeyVersion  uint32        `json:"keyVersion"`
	DryRun      bool          `json:"dryRun"`
	Moved       int           `json:"moved"`
	Remaining   int           `json:"remaining"`
	Failures    []failureJSON `json:"failures"`
}

func (a *app) rotateCommand() *cobra.Command {
	var to keyVersion
	var dryRun bool
	cmd := spec{
		use: "rotate [FILE...]", short: "Move the store, or the envelopes in files, to a new key version",
		long: `
Without --to it finishes an unfinished sweep, or else goes up by one. It never
goes down. Readers and writers keep working, and it can be stopped and rerun.

With files, it rotates every envelope at any depth in JSON or JSON Lines to the
active phrase and the version, by default the store's, and leaves the store
alone. Other bytes, the mode and symbolic links stay. A file changes whole or
not at all.`,
		example: "alknet vault rotate --to v3\nalknet vault rotate --to v3 config.json",
		args:    cobra.ArbitraryArgs,
		run: func(ctx context.Context, files []string) error {
			if len(files) > 0 {
				return a.rotateFiles(ctx, files, to, dryRun)
			}
			return a.rotate(ctx, uint32(to), dryRun)
		},
	}.command()
	cmd.Flags().Var(&to, "to", "key version to move to, such as v3")
	addDryRun(cmd, &dryRun)
	return a.withJSON(cmd)
}

func (a *app) rotate(ctx context.Context, version uint32, dryRun bool) error {
	store, err := a.openStore(ctx)
	if err != nil {
		return err
	}
	status, err := store.Status(ctx)
	if err != nil {
		return err
	}
	version = cmp.Or(version, status.NextVersion())
	if err := status.CheckActivateVersion(version); err != nil {
		return err
	}
	if err := a.requirePhrases(ctx, status); err != nil {
		return err
	}
	result := sweepJSON{Fingerprint: status.Fingerprint(), KeyVersion: version, DryRun: dryRun, Failures: []failureJSON{}}
	if dryRun {
		if result.Moved = status.Records; version == status.KeyVersion {
			result.Moved = status.Stale
		}
		return a.report(result, fmt.Sprintf("Would move %s to key version v%d.", plural(result.Moved, "record"), version))
	}
	if err := store.ActivateVersion(ctx, version); err != nil {
		return err
	}
	if err := a.sweep(ctx, store, &result, &result); err != nil || a.json {
		return err
	}
	if version > status.MinKeyVersion {
		say(`Once envelopes kept elsewhere are rotated too, run "alknet vault retire --below v%d".`, version)
	}
	return nil
}

// requirePhrases fails, before anything changes, if a sweep would lack a phrase.
func (a *app) requirePhrases(ctx context.Context, status credstore.Status) error {
	for _, key := range status.Keys {
		if generation := status.Generation(key.Fingerprint); generation > 0 && !status.Phrases[generation-1].Retired {
			if _, err := a.keys.Find(ctx, key.Fingerprint); err != nil {
				return err
			}
		}
	}
	return nil
}

// sweep fills in counts, which is part of result, and reports that.
func (a *app) sweep(ctx context.Context, store *credstore.Store, counts *sweepJSON, result any) error {
	progress, end := terminal.Progress("Re-encrypting")
	report, err := store.Sweep(ctx, progress)
	end()
	if err != nil && !errors.Is(err, credstore.ErrIncomplete) {
		return fmt.Errorf("the sweep stopped after %s; nothing is lost, and running this again resumes it: %w", plural(report.Moved, "record"), err)
	}
	counts.Moved, counts.Remaining, counts.Failures = report.Moved, report.Remaining, failuresJSON(report.Failures)
	sayFailures(report.Failures)
	return cmp.Or(err, a.done(result, "Moved %s to phrase %s, key version v%d; %d left behind.",
		plural(report.Moved, "record"), counts.Fingerprint, counts.KeyVersion, report.Remaining))
}
