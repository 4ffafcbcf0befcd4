package sqlite

import (
	"context"
	"database/sql"
	"os"
	"time"
)

const (
	// smallFile is the size up to which rewriting a file counts as quick.
	smallFile = 1 << 20
	// quickTimeout is how long a quick scrub waits for other processes.
	quickTimeout = 50 * time.Millisecond
)

// Scrub has two things to remove. secure_delete zeroes a replaced row, but not
// the stray copies that moving it between pages left earlier: only VACUUM does.
// And the WAL holds old pages until it is truncated.
func (d *db) Scrub(ctx context.Context, thorough bool) error {
	conn, err := d.pool.Conn(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close() }()
	timeout := quickTimeout
	if thorough {
		timeout = lockTimeout
	}
	if info, err := os.Stat(d.path); thorough || err == nil && info.Size() <= smallFile {
		err := retry(ctx, timeout, func() error {
			_, err := conn.ExecContext(ctx, "VACUUM")
			return err
		})
		if err != nil {
			return err
		}
	}
	return retry(ctx, timeout, func() error { return truncateWAL(ctx, conn) })
}

func truncateWAL(ctx context.Context, conn *sql.Conn) error {
	// The checkpoint holds writers off while it waits for readers to finish.
	// The pause after a failure lets them in again.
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
