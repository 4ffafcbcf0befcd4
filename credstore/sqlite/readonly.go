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

// viewReadOnly reads a file that this process may not write. A writer that comes or
// goes meanwhile can spoil a try, as can side files that it has yet to share.
func (d *db) viewReadOnly(ctx context.Context, read func(backend.Reader) error) error {
	deadline := time.Now().Add(wait.LimitsOf(ctx).Notice)
	for {
		err := d.tryReadOnly(ctx, read)
		code := errorCode(err)
		passing := errors.Is(err, errChanged) || code == sqlite3.SQLITE_CANTOPEN || code == sqlite3.SQLITE_READONLY
		if !passing || time.Now().After(deadline) || ctx.Err() != nil {
			return err
		}
		time.Sleep(2 * time.Millisecond)
	}
}

// tryReadOnly makes no side files. SQLite would make some that the store's writers
// could not use, and would leave them there.
func (d *db) tryReadOnly(ctx context.Context, read func(backend.Reader) error) error {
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
	// Side files that are there give a proper lock. A WAL with changes must be read
	// in any case.
	if wal.exists && shm.exists || wal.size > 0 {
		begun, err := d.viewApart(ctx, "mode=ro", read)
		if begun || errorCode(err) == 0 {
			return err
		}
		return d.viewUnlocked(ctx, read, d.explain(err))
	}
	return d.viewUnlocked(ctx, read, d.changed())
}

// viewUnlocked reads a store without SQLite's lock file, as on a read-only mount
// or a full disk. With no lock to take, it checks that nobody wrote the file
// meanwhile. It returns cause if the WAL holds changes, which it would not see.
func (d *db) viewUnlocked(ctx context.Context, read func(backend.Reader) error, cause error) error {
	f := d.files()
	before := stampOf(f.main)
	if stampOf(f.wal).size > 0 {
		return cause
	}
	_, err := d.viewApart(ctx, "mode=ro&immutable=1", read)
	if stampOf(f.main) != before {
		return d.changed()
	}
	return err
}

func (d *db) changed() error {
	return fmt.Errorf("%s %w", d.path, errChanged)
}

// viewApart reads outside the pool, where a read-only connection would outlast
// the reason for it.
func (d *db) viewApart(ctx context.Context, query string, read func(backend.Reader) error) (begun bool, err error) {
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
