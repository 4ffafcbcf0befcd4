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
	// smallFile is the size up to which rewriting a file counts as quick.
	smallFile = 1 << 20
	// fitsMemory is the size up to which a file is rewritten through memory when
	// the temporary folder cannot take its copy.
	fitsMemory = 256 << 20
	// quickTimeout is how long a quick scrub waits for other processes.
	quickTimeout = 50 * time.Millisecond
)

// Scrub has two things to remove. secure_delete zeroes a replaced row, but not
// the stray copies that moving it between pages left earlier: only VACUUM does.
// And the WAL holds old pages until it is truncated.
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

// vacuum rewrites the file by way of a copy, which SQLite keeps in tempStore.
// The default is its temporary folder, which only the whole process can change.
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
