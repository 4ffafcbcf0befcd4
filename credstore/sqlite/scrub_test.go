package sqlite

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

const (
	replaced = "a row that was replaced"
	stray    = "a stray copy of a row"
)

// littered returns a store of this size, which is a multiple of 16 KiB. Its WAL has a
// replaced row. Its file has a stray copy in unused space, as a page split leaves one.
func littered(t *testing.T, size int64) fixture {
	f := created(t)
	f.exec("CREATE TABLE litter (x); INSERT INTO litter VALUES ('kept'), (?), ('kept')", stray)
	f.exec("PRAGMA secure_delete = 0; DELETE FROM litter WHERE x <> 'kept'; PRAGMA secure_delete = 1")
	f.exec("CREATE TABLE padding (x)")
	var pages, pageSize int64
	f.ok(f.db.pool.QueryRowContext(t.Context(), "SELECT * FROM pragma_page_count, pragma_page_size").Scan(&pages, &pageSize))
	// Each page that a long row overflows into holds all but four bytes of its size.
	f.exec("INSERT INTO padding VALUES (zeroblob(?))", (size/pageSize-pages)*(pageSize-4)+pageSize/2)
	f.exec("PRAGMA wal_checkpoint(TRUNCATE)")
	f.ok(f.write(strings.Repeat(replaced, 10)))
	f.ok(f.write("first"))
	if got := f.stat(f.db.path).Size(); got != size || !f.onDisk(stray) || !f.onDisk(replaced) {
		t.Fatalf("the store has %d bytes, want %d, and both kinds of litter", got, size)
	}
	return f
}

func TestWhatEachEffortRemoves(t *testing.T) {
	const small, large = 1 << 20, 1<<20 + 16<<10
	for _, c := range []struct {
		effort   backend.Effort
		size     int64
		rewrites bool
	}{
		{backend.Light, small, false},
		{backend.Quick, small, true},
		{backend.Quick, large, false},
		{backend.Asked, large, true},
		{backend.Thorough, large, true},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			f := littered(t, c.size)
			f.ok(f.db.Scrub(t.Context(), c.effort))
			if size := f.stat(f.db.path + "-wal").Size(); size != 0 || f.onDisk(replaced) {
				t.Errorf("the WAL has %d bytes, or the replaced row is left", size)
			}
			if rewritten := !f.onDisk(stray); rewritten != c.rewrites {
				t.Errorf("rewritten is %v, want %v", rewritten, c.rewrites)
			}
			var timeout int
			f.ok(f.db.pool.QueryRowContext(t.Context(), "PRAGMA busy_timeout").Scan(&timeout))
			if timeout != 0 {
				t.Errorf("the connection is left to wait %d ms for each lock", timeout)
			}
			f.holds("first")
		})
	}
}

// hold begins a transaction that lasts until end is called, as another process might.
func (f fixture) hold(begin string) (end func()) {
	other := f.reopened()
	t, err := other.db.begin(f.Context(), other.db.pool, begin)
	f.ok(err)
	f.Cleanup(t.end)
	return t.end
}

// The other program leaves as soon as the wait for it is announced. By then only a
// thorough scrub is still waiting, and the two lesser ones have not waited long enough.
// This runs on a simulated clock.
func TestHowLongEachEffortWaits(t *testing.T) {
	for _, c := range []struct {
		effort    backend.Effort
		other     string
		notice    time.Duration
		announces bool
		want      error
	}{
		{backend.Light, "BEGIN", time.Hour, false, errBusy},
		{backend.Quick, "BEGIN IMMEDIATE", time.Hour, false, errBusy},
		{backend.Asked, "BEGIN IMMEDIATE", 80 * time.Millisecond, true, errBusy},
		{backend.Thorough, "BEGIN IMMEDIATE", 80 * time.Millisecond, true, nil},
		{backend.Thorough, "BEGIN", time.Millisecond, true, nil},
	} {
		synctest.Test(t, func(t *testing.T) {
			f := created(t)
			leave, announced := f.hold(c.other), false
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			ctx = wait.WithLimits(ctx, wait.Limits{Notice: c.notice, Stuck: time.Hour, Longest: time.Hour})
			ctx = wait.WithListener(ctx, func(string) {
				announced = true
				leave()
			})
			if err := f.db.Scrub(ctx, c.effort); !errors.Is(err, c.want) || announced != c.announces {
				t.Errorf("%+v: got %v, and announced is %v", c, err, announced)
			}
		})
	}
}
