package sqlite

import (
	"context"
	"database/sql"
	"os"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

const (
	// smallFile is the largest file that a quick scrub rewrites.
	smallFile = 1 << 20
	// fitsMemory is the largest file that is copied through memory if the temporary
	// folder has no room for the copy.
	fitsMemory = 256 << 20
	// quickTimeout is how long a quick scrub waits for other processes.
	quickTimeout = 50 * time.Millisecond
)

// Scrub removes old ciphertext from two places. The first is the main file. The
// setting secure_delete zeroes a row when it is replaced, but not the stray copies
// that were left when SQLite moved the row between pages. Only rewriting the file with
// VACUUM removes those. The second is the WAL, which holds old pages until it is
// truncated.
func (d *db) Scrub(ctx context.Context, effort backend.Effort) error {
	conn, err := d.pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	if effort < backend.Thorough {
		limits := wait.LimitsOf(ctx)
		limits.Longest = quickTimeout
		if effort == backend.Asked {
			limits.Longest = limits.Notice
		}
		ctx = wait.WithLimits(ctx, limits)
	}
	info, err := os.Stat(d.path)
	if err != nil {
		return err
	}
	if effort >= backend.Asked || effort == backend.Quick && info.Size() <= smallFile {
		err := d.vacuum(ctx, conn, "DEFAULT")
		if lacksRoom(err) && info.Size() <= fitsMemory {
			err = d.vacuum(ctx, conn, "MEMORY")
		}
		if err != nil {
			return d.explain(err)
		}
	}
	return d.retry(ctx, func() error { return truncateWAL(ctx, conn) })
}

// vacuum rewrites the file. SQLite makes a temporary copy for that, and tempStore says
// where: MEMORY, or DEFAULT for SQLite's temporary folder. Another folder is no
// choice, because the folder can only be changed for the whole process.
func (d *db) vacuum(ctx context.Context, conn *sql.Conn, tempStore string) error {
	if _, err := conn.ExecContext(ctx, "PRAGMA temp_store = "+tempStore); err != nil {
		return err
	}
	return d.retry(ctx, func() error {
		stop := wait.Meanwhile(ctx, d.heartbeat)
		defer stop()
		_, err := conn.ExecContext(ctx, "VACUUM")
		return err
	})
}

// truncateWAL copies the WAL into the main file and empties it. It returns errBusy if
// another connection is still using the WAL.
func truncateWAL(ctx context.Context, conn *sql.Conn) error {
	// The checkpoint keeps writers out while it waits for readers to finish. So it
	// waits only briefly, and after a failure there is a pause that lets the writers
	// in.
	ctx = context.WithoutCancel(ctx)
	if _, err := conn.ExecContext(ctx, "PRAGMA busy_timeout = 40"); err != nil {
		return err
	}
	defer func() { _, _ = conn.ExecContext(ctx, "PRAGMA busy_timeout = 0") }()
	var busy, frames, copied int
	if err := conn.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &frames, &copied); err != nil {
		return err
	}
	if busy != 0 {
		time.Sleep(10 * time.Millisecond)
		return errBusy
	}
	return nil
}
