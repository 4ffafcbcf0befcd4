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

// Backup writes the store's backup to a file, whole or not at all. The only file
// that it replaces is a backup that the store supersedes, and then only if every
// record opens. For any other it fails with [fs.ErrExist].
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

// backupTarget resolves path, and describes the earlier backup or empty file
// that is there, if any. It refuses everything else.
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

const backupMark = `{"alknetBackup":`

func checkSuperseded(ctx context.Context, store *credstore.Store, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	// Little is read of a file that is something else, since it may be a phrase.
	start := make([]byte, len(backupMark))
	defer clear(start)
	if _, err := f.ReadAt(start, 0); err != nil || string(start) != backupMark {
		return fmt.Errorf("%s is not a backup of this store: %w", path, fs.ErrExist)
	}
	superseded, err := store.Supersedes(ctx, f)
	if errors.Is(err, credstore.ErrAuthentication) || errors.Is(err, credstore.ErrNewerFormat) {
		return fmt.Errorf("%s is not a backup that this store can vouch for: %w", path, fs.ErrExist)
	}
	if err != nil || superseded {
		return err
	}
	return fmt.Errorf("%s is a backup of another store, or holds changes that this one lacks: %w", path, fs.ErrExist)
}
