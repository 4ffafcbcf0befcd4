package sqlite

import (
	"context"
	"errors"
	"fmt"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

var errChanged = errors.New("changed while it was read without a lock: try again")

// readWithoutWriting reads a store that this process may not write. An attempt can
// fail because a writer opens or closes the store meanwhile, or has made side files
// and not yet given them the store's group. So it tries again for a short time.
func (d *db) readWithoutWriting(ctx context.Context, read func(backend.Reader) error) error {
	deadline := time.Now().Add(wait.LimitsOf(ctx).Notice)
	for {
		err := d.tryWithoutWriting(ctx, read)
		code := errorCode(err)
		temporary := errors.Is(err, errChanged) || code == sqlite3.SQLITE_CANTOPEN || code == sqlite3.SQLITE_READONLY
		if !temporary || time.Now().After(deadline) || ctx.Err() != nil {
			return err
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// tryWithoutWriting makes one attempt to read, and takes care that SQLite makes no
// side files. They would belong to this user, so the store's writers could not use
// them, and SQLite would leave them behind.
func (d *db) tryWithoutWriting(ctx context.Context, read func(backend.Reader) error) error {
	var unpin func()
	err := d.retry(ctx, func() (err error) {
		unpin, err = pin(d.path)
		return err
	})
	if err != nil {
		return err
	}
	defer unpin()
	f := d.files()
	wal, shm := stampOf(f.wal), stampOf(f.shm)
	// If both side files exist, SQLite can use them to lock the store properly. And if
	// the WAL holds changes, the read must go through it in any case.
	if wal.exists && shm.exists || wal.size > 0 {
		begun, err := d.readOutsidePool(ctx, "mode=ro", read)
		if begun || errorCode(err) == 0 {
			return err
		}
		return d.readUnlocked(ctx, read, d.explain(err))
	}
	return d.readUnlocked(ctx, read, d.changed())
}

// readUnlocked reads the main file alone, for when SQLite cannot make its side files,
// as on a read-only mount or a full disk. Without them it can take no lock, so it
// checks afterwards that nobody wrote the file meanwhile. If the WAL holds changes,
// this read would miss them, so it does not read, and returns cause.
func (d *db) readUnlocked(ctx context.Context, read func(backend.Reader) error, cause error) error {
	f := d.files()
	before := stampOf(f.main)
	if stampOf(f.wal).size > 0 {
		return cause
	}
	_, err := d.readOutsidePool(ctx, "mode=ro&immutable=1", read)
	if stampOf(f.main) != before {
		return d.changed()
	}
	return err
}

func (d *db) changed() error {
	return fmt.Errorf("%s %w", d.path, errChanged)
}

// readOutsidePool reads over a connection of its own, which it opens with the settings
// in query. In the pool, a read-only connection would stay in use after the file had
// become writable again. The result begun reports whether the transaction was begun.
func (d *db) readOutsidePool(ctx context.Context, query string, read func(backend.Reader) error) (begun bool, err error) {
	pool, err := connect(d.path, query)
	if err != nil {
		return false, err
	}
	defer func() { _ = pool.Close() }()
	t, err := d.begin(ctx, pool, "BEGIN")
	if err != nil {
		return false, err
	}
	return true, d.read(t, read)
}
