package sqlite

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"github.com/alknet/vault/credstore/internal/wait"
)

var errBusy = errors.New("the store is still in use by another process, or by the call from whose callback this call was made")

func isBusy(err error) bool {
	code := errorCode(err)
	return code == sqlite3.SQLITE_BUSY || code == sqlite3.SQLITE_PROTOCOL || errors.Is(err, errBusy)
}

// retry calls attempt again, about every millisecond, for as long as it finds the
// database locked. It gives up if the WAL has not changed for some time, which means
// that the lock's holder is stuck. SQLite's own waiting is not used: it sleeps for up
// to 100 ms, and so would miss the short gaps between the batches of a sweep.
func (d *db) retry(ctx context.Context, attempt func() error) error {
	err := attempt()
	if !isBusy(err) {
		return err
	}
	d.waiting.Add(1)
	defer d.waiting.Add(-1)
	w := wait.For(ctx, "another user of "+d.path, wait.LimitsOf(ctx).Stuck)
	wal := d.files().wal
	seen := stampOf(wal)
	for isBusy(err) {
		if now := stampOf(wal); now != seen {
			seen = now
			w.Alive()
		}
		if w.Over() {
			return fmt.Errorf("gave up after %v: %w", w.Elapsed(), errBusy)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Millisecond/2 + rand.N(time.Millisecond)):
		}
		err = attempt()
	}
	return err
}

// heartbeat updates the WAL's time of modification, to show those who wait for the
// lock that a long write is alive. It does nothing while a call of this same backend
// is waiting. That call may come from the write's own callback, and then it must give
// up, or neither would finish.
func (d *db) heartbeat(context.Context) {
	if d.waiting.Load() == 0 {
		_ = os.Chtimes(d.files().wal, time.Time{}, time.Now()) // if this fails, the waiters only give up sooner
	}
}
