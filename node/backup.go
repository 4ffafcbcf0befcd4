package node

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/safefile"
)

// Backup writes a backup of the store to a file, either whole or not at all.
//
// It replaces an existing file in two cases only: the file is empty, or it is a backup
// whose every change the store has too. For any other file it fails with [fs.ErrExist]. It
// also keeps the earlier backup if the store is damaged, and then fails with
// credstore.ErrAuthentication.
func (n *Node) Backup(ctx context.Context, path string, progress credstore.Progress) (report credstore.VerifyReport, err error) {
	store, err := n.Store(ctx)
	if err != nil {
		return report, err
	}
	target, earlier, err := n.backupTarget(ctx, store, path)
	if err != nil {
		return report, err
	}
	draft, err := safefile.Begin(target)
	if err != nil {
		return report, err
	}
	defer draft.Discard()
	if report, err = store.Backup(ctx, draft, progress); err != nil {
		return report, err
	}
	if earlier == nil {
		return report, draft.Create()
	}
	if len(report.Failures) > 0 && earlier.Size() > 0 {
		return report, fmt.Errorf("%s was kept, since it may hold the only good copy: the store %w; back up to a new file", path, credstore.ErrAuthentication)
	}
	return report, draft.Replace(earlier)
}

// backupTarget follows the links in path, and returns the file to write. If a file is
// there that may be replaced, earlier describes it. If one is there that may not, it
// fails.
func (n *Node) backupTarget(ctx context.Context, store *credstore.Store, path string) (target string, earlier fs.FileInfo, err error) {
	if err := n.refuseOwnFile(path); err != nil {
		return "", nil, err
	}
	target, earlier, err = safefile.Resolve(path)
	if errors.Is(err, fs.ErrNotExist) {
		return path, nil, nil
	}
	if err != nil || earlier.Size() == 0 {
		return target, earlier, err
	}
	return target, earlier, checkSuperseded(ctx, store, path)
}

// backupMark is how every backup starts.
const backupMark = `{"alknetBackup":`

// checkSuperseded fails unless the file at path is a backup whose every change the store
// has too.
func checkSuperseded(ctx context.Context, store *credstore.Store, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	// The file may hold a phrase, so read no more of it than the mark, and clear that.
	start := make([]byte, len(backupMark))
	defer clear(start)
	if _, err := f.ReadAt(start, 0); err != nil || string(start) != backupMark {
		return fmt.Errorf("%s is not a backup of this store: %w", path, fs.ErrExist)
	}
	superseded, err := store.Supersedes(ctx, f)
	if errors.Is(err, credstore.ErrAuthentication) || errors.Is(err, credstore.ErrNewerFormat) {
		return fmt.Errorf("%s is not a backup that this store can vouch for, since it is damaged or in a newer format: %w", path, fs.ErrExist)
	}
	if err != nil || superseded {
		return err
	}
	return fmt.Errorf("%s is a backup of another store, or holds changes that this one lacks: %w", path, fs.ErrExist)
}
