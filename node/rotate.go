package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/alknet/vault/credstore"
)

// RotateOptions are the settings of [Node.Rotate].
type RotateOptions struct {
	// Version is the key version to move to. For 0, an unfinished sweep is
	// finished, or else the version goes up by one.
	Version uint32
	// DryRun changes nothing, and reports what would be moved.
	DryRun   bool
	Progress credstore.Progress
}

// Rotate activates a key version and sweeps. If the sweep would lack a phrase, it
// fails before anything changes.
func (n *Node) Rotate(ctx context.Context, o RotateOptions) (credstore.SweepReport, error) {
	store, status, err := n.status(ctx)
	if err != nil {
		return credstore.SweepReport{}, err
	}
	version := cmp.Or(o.Version, status.NextVersion())
	if err := status.CheckActivateVersion(version); err != nil {
		return credstore.SweepReport{}, err
	}
	if err := n.requirePhrases(ctx, status); err != nil {
		return credstore.SweepReport{}, err
	}
	if o.DryRun {
		report := credstore.SweepReport{Fingerprint: status.Fingerprint(), KeyVersion: version, Moved: status.Records, EarlierMoved: status.Earlier}
		if version == status.KeyVersion {
			report.Moved, report.EarlierMoved = status.Stale, status.EarlierStale
		}
		return report, nil
	}
	if err := store.ActivateVersion(ctx, version); err != nil {
		return credstore.SweepReport{}, err
	}
	report, err := sweep(ctx, store, o.Progress)
	if known, _ := n.readStoreNotes(status.State); err == nil && known.mayBeUnshown(report.Fingerprint) {
		n.warnf(`this finished the rekey to phrase %s: if it is not written down, "alknet phrase show" prints it`, report.Fingerprint)
		_ = n.finishRun(report.Fingerprint, status.ID) // with the notes, the next rekey only asks
	}
	return report, err
}

func (n *Node) status(ctx context.Context) (*credstore.Store, credstore.Status, error) {
	store, err := n.Store(ctx)
	if err != nil {
		return nil, credstore.Status{}, err
	}
	status, err := store.Status(ctx)
	return store, status, err
}

// requirePhrases fails if a sweep would lack a phrase.
func (n *Node) requirePhrases(ctx context.Context, status credstore.Status) error {
	for _, fingerprint := range status.NeededPhrases() {
		if _, err := n.keys.Find(ctx, fingerprint); err != nil {
			return err
		}
	}
	return nil
}

func sweep(ctx context.Context, store *credstore.Store, progress credstore.Progress) (credstore.SweepReport, error) {
	report, err := store.Sweep(ctx, progress)
	if err != nil && !errors.Is(err, credstore.ErrIncomplete) {
		err = fmt.Errorf("the sweep stopped with %d moved; nothing is lost, and running this again resumes it: %w", report.Moved, err)
	}
	return report, err
}
