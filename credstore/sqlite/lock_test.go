package sqlite

import (
	"context"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

func TestAWriterHoldsTheLockBeforeItWrites(t *testing.T) {
	f := created(t)
	other, impatient := f.reopened(), wait.WithLimits(t.Context(), wait.Limits{Notice: time.Hour})
	f.ok(f.db.WriteTx(t.Context(), func(backend.Writer) error {
		f.is(other.db.WriteTx(impatient, func(backend.Writer) error { return nil }), errBusy)
		f.is(other.db.Create(impatient, func(backend.Writer, bool) error { return nil }), errBusy)
		other.holds("first")
		return nil
	}))
	f.ok(other.write("second"))
}

func TestCreateGivesUpBehindAReaderOfAnEmptyFile(t *testing.T) {
	f := open(t, filepath.Join(t.TempDir(), "vault.db"))
	f.ok(os.WriteFile(f.db.path, nil, 0o600))
	f.hold("BEGIN") // the file cannot be put into WAL mode meanwhile
	impatient := wait.WithLimits(t.Context(), wait.Limits{Notice: time.Hour})
	err := f.db.Create(impatient, func(backend.Writer, bool) error { return nil })
	f.is(err, errBusy)
	f.says(err, f.db.path)
}

// This runs on a simulated clock.
func TestWhenAWaitForTheLockEnds(t *testing.T) {
	limits := wait.Limits{Notice: time.Hour, Stuck: 50 * time.Millisecond, Longest: 150 * time.Millisecond}
	for name, c := range map[string]struct {
		holderLives    time.Duration
		deadline, want time.Duration
		err            error
	}{
		"stuck holder":      {0, time.Hour, limits.Stuck, errBusy},
		"holder gets stuck": {20 * time.Millisecond, time.Hour, 18*time.Millisecond + limits.Stuck, errBusy},
		"live holder":       {time.Hour, time.Hour, limits.Longest, errBusy},
		"deadline":          {0, 20 * time.Millisecond, 20 * time.Millisecond, context.DeadlineExceeded},
	} {
		d := &db{path: filepath.Join(t.TempDir(), "vault.db")}
		synctest.Test(t, func(t *testing.T) {
			f := fixture{t, d}
			f.ok(os.WriteFile(d.path+"-wal", nil, 0o600))
			ctx, cancel := context.WithTimeout(wait.WithLimits(t.Context(), limits), c.deadline)
			defer cancel()
			began := time.Now()
			f.is(d.retry(ctx, func() error {
				if time.Since(began) < c.holderLives {
					(&db{path: d.path}).heartbeat(ctx)
				}
				d.heartbeat(ctx) // a waiter's own backend is no sign of life
				return errBusy
			}), c.err)
			if waited := time.Since(began); waited < c.want || waited > c.want+5*time.Millisecond {
				t.Errorf("%s: waited %v, want %v", name, waited, c.want)
			}
			if n := d.waiting.Load(); n != 0 {
				t.Errorf("%s: %d calls still count as waiting", name, n)
			}
		})
	}
}

func TestALongWriteShowsThatItIsAlive(t *testing.T) {
	f := created(t)
	wal, long := f.db.path+"-wal", time.Unix(1e9, 0)
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	f.ok(f.db.WriteTx(wait.WithLimits(ctx, wait.Limits{Notice: time.Millisecond}), func(backend.Writer) error {
		f.ok(os.Chtimes(wal, long, long))
		for f.stat(wal).ModTime().Equal(long) && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		return ctx.Err()
	}))
}

// This runs on a simulated clock.
func TestTheHeartbeatEndsWithTheWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := created(t)
		f.ok(f.db.Scrub(t.Context(), backend.Thorough))
		before := stampOf(f.db.path + "-wal")
		time.Sleep(time.Minute)
		if stampOf(f.db.path+"-wal") != before {
			t.Error("the WAL is still being touched")
		}
	})
}
