package node

import (
	"cmp"
	"context"
	"io"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
)

// CheckBackup is credstore.CheckBackup with the node's phrases, for a backup in
// UTF-8 or UTF-16.
func (n *Node) CheckBackup(ctx context.Context, backup io.Reader, progress credstore.Progress) (records int, err error) {
	return credstore.CheckBackup(ctx, input.NewDecoder(backup), n.keys.Source, progress)
}

// Restore is credstore.Restore into the node's store, of a backup as for
// [Node.CheckBackup]. If it fills the store, that is no rollback to this home.
// It warns if the result does not verify, if the backup's phrase has since been
// replaced, or if the store had earlier values of its own.
func (n *Node) Restore(ctx context.Context, backup io.Reader, progress credstore.Progress) (records int, err error) {
	if err := cmp.Or(n.requireOwner(), n.refuseRootAStore()); err != nil {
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
	n.store = nil // it may have been another store
	n.mu.Unlock()
	store, after, err := n.glance(ctx)
	if err != nil {
		n.warnf("the restored store could not be checked: %v", err)
		return records, nil
	}
	n.noteStore(after.State)
	if after.Checkpoint != before.Checkpoint {
		n.afterFilling(ctx, before)
	}
	if _, err := store.Verify(ctx, nil); err != nil {
		n.warnf("the restored store does not verify: %v", err)
	}
	if n.readableNotes().WasReplaced(after.Fingerprint()) {
		n.warnf(`the restored store is under phrase %s, which a rekey has replaced: run "alknet vault rekey" before you store anything`, after.Fingerprint())
	}
	return records, nil
}

func (n *Node) afterFilling(ctx context.Context, before credstore.Status) {
	if before.Earlier > 0 {
		n.warnf("the store's earlier values (%d) were replaced by the backup's, so what was removed since the backup is gone", before.Earlier)
	}
	if err := n.AcceptRollback(ctx); err != nil {
		n.warnf("this home may take the restored store for one that was put back: %v", err)
	}
}

// glance opens the store, and neither compares nor remembers a checkpoint.
func (n *Node) glance(ctx context.Context) (*credstore.Store, credstore.Status, error) {
	store, err := n.openStore(ctx, credstore.OpenOptions{})
	if err != nil {
		return nil, credstore.Status{}, err
	}
	status, err := store.Status(ctx)
	return store, status, err
}

// statusIfAtHand is the zero value for a store that is missing, or would need a prompt.
func (n *Node) statusIfAtHand(ctx context.Context) (status credstore.Status) {
	state, exists, _ := n.peek(ctx)
	available, _ := n.keys.Available(ctx)
	if exists && slices.Contains(available, state.Fingerprint()) {
		_, status, _ = n.glance(ctx)
	}
	return status
}

// UpdateFrom is credstore's Store.UpdateFrom, for a backup as for [Node.CheckBackup].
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
