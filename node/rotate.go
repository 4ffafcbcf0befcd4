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
	// Version is the key version to move to. If it is 0, Rotate finishes an unfinished
	// sweep if there is one, and otherwise moves to the next version.
	Version uint32
	// DryRun changes nothing, and reports how many values would be re-encrypted.
	DryRun   bool
	Progress credstore.Progress
}

// Rotate activates a key version, and re-encrypts the store's values with it. If the node
// lacks a phrase that one of the values needs, it fails before it changes anything.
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
		_ = n.noteRekeyFinished(report.Fingerprint, status.ID) // if this fails, the next rekey asks the user, which is safe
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

// requirePhrases fails unless the node has every phrase with which a value is encrypted.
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
		err = fmt.Errorf("the sweep stopped after re-encrypting %d records; nothing is lost, and running this again resumes it: %w", report.Moved, err)
	}
	return report, err
}
