package node

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
)

// CheckBackup reads a whole backup, and returns its number of records if it is complete
// and unaltered. The node must have the phrase that was active when the backup was made.
// The backup may be in UTF-8 or UTF-16.
func (n *Node) CheckBackup(ctx context.Context, backup io.Reader, progress credstore.Progress) (records int, err error) {
	return credstore.CheckBackup(ctx, input.NewDecoder(backup), n.keys.Source, progress)
}

// Restore copies a backup into the node's store, which must be new or empty, and returns
// the number of records. credstore.Restore has the rules. The backup may be in UTF-8 or
// UTF-16.
//
// The home does not take the restored store for a rollback, even if it has seen a later
// state. The user is warned if the store does not verify, if a rekey has since replaced
// the backup's phrase, or if earlier values that the store had were destroyed.
func (n *Node) Restore(ctx context.Context, backup io.Reader, progress credstore.Progress) (records int, err error) {
	if err := cmp.Or(n.requireOwner(), n.refuseRootForNewStore()); err != nil {
		return 0, err
	}
	db, err := n.Backend()
	if err != nil {
		return 0, err
	}
	before := n.statusIfAtHand(ctx)
	if records, err = credstore.Restore(ctx, db, input.NewDecoder(backup), n.keys.Source, progress); err != nil {
		return 0, err
	}
	n.mu.Lock()
	n.store = nil // the restored store may have another ID than the one that was open
	n.mu.Unlock()
	store, after, err := n.statusIgnoringRollback(ctx)
	if err != nil {
		n.warnf("the restored store could not be checked: %v", err)
		return records, nil
	}
	n.noteStore(after.State)
	// A restore that is repeated changes nothing, and must not hide a rollback.
	if after.Checkpoint != before.Checkpoint {
		n.afterReplacing(ctx, before)
	}
	if _, err := store.Verify(ctx, nil); err != nil {
		n.warnf("the restored store does not verify: %v", err)
	}
	if n.readableNotes().WasReplaced(after.Fingerprint()) {
		n.warnf(`the restored store is under phrase %s, which a rekey has replaced: run "alknet vault rekey" before you store anything`, after.Fingerprint())
	}
	return records, nil
}

// afterReplacing is called when a restore has changed the store. It warns of what was
// lost, and makes the home remember the store as it is now.
func (n *Node) afterReplacing(ctx context.Context, before credstore.Status) {
	if before.Earlier > 0 {
		n.warnf("the store's earlier values (%d) were replaced by the backup's, so a value that was removed since the backup can no longer be brought back", before.Earlier)
	}
	if err := n.AcceptRollback(ctx); err != nil {
		n.warnf("this home may mistake the restored store for an older copy that was put back: %v", err)
	}
}

// statusIgnoringRollback opens the store and takes its status. It does not look for a
// rollback, and the home does not remember how far the log has come.
func (n *Node) statusIgnoringRollback(ctx context.Context) (*credstore.Store, credstore.Status, error) {
	store, err := n.openStore(ctx, credstore.OpenOptions{})
	if err != nil {
		return nil, credstore.Status{}, err
	}
	status, err := store.Status(ctx)
	return store, status, err
}

// statusIfAtHand returns the store's status, if there is a store and the node has its
// phrase. Otherwise it returns the zero value, and does not ask the user for the phrase.
func (n *Node) statusIfAtHand(ctx context.Context) (status credstore.Status) {
	state, exists, _ := n.peekState(ctx)
	available, _ := n.keys.Available(ctx)
	if exists && slices.Contains(available, state.Fingerprint()) {
		_, status, _ = n.statusIgnoringRollback(ctx)
	}
	return status
}

// UpdateFrom brings the store forward to a later backup of itself. credstore's
// Store.UpdateFrom has the rules. The backup may be in UTF-8 or UTF-16.
func (n *Node) UpdateFrom(ctx context.Context, backup io.Reader, o credstore.UpdateOptions) (credstore.UpdateReport, error) {
	store, err := n.Store(ctx)
	if err != nil {
		return credstore.UpdateReport{}, err
	}
	report, err := store.UpdateFrom(ctx, input.NewDecoder(backup), o)
	if err != nil || o.DryRun {
		return report, err
	}
	if state, err := store.State(ctx); err == nil {
		n.noteStore(state)
	}
	return report, nil
}
