//go:build unix

package sqlite

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

func TestAReadOnlyStoreGetsNoSideFiles(t *testing.T) {
	unprivileged(t)
	f := atRest(t)
	f.chmod(f.db.path, 0o400)
	f.holds("first")
	f.is(f.write("second"), fs.ErrPermission)
	f.is(f.create(), fs.ErrPermission)
	onlySideFiles := func(want int) {
		if sides, err := filepath.Glob(f.db.path + "-*"); err != nil || len(sides) != want {
			t.Errorf("found %q, %v", sides, err)
		}
	}
	onlySideFiles(0)
	for _, left := range []string{f.db.path + "-wal", f.db.path + "-shm"} { // by a writer that was leaving
		f.ok(os.WriteFile(left, nil, 0o600))
		f.holds("first")
		onlySideFiles(1)
		f.ok(os.Remove(left))
	}
	f.chmod(f.db.path, 0o600)
	f.ok(f.write("second"))
}

// crashed returns a store whose last write, "second", is only in its WAL. It has no -shm.
func crashed(t *testing.T) fixture {
	writer := atRest(t)
	writer.ok(writer.write("second"))
	f := open(t, filepath.Join(t.TempDir(), "vault.db"))
	for _, suffix := range []string{"", "-wal"} {
		content, err := os.ReadFile(writer.db.path + suffix)
		f.ok(err)
		f.ok(os.WriteFile(f.db.path+suffix, content, 0o600))
	}
	return f
}

func TestAReaderNeverMissesTheWAL(t *testing.T) {
	unprivileged(t)
	t.Run("beside a writer", func(t *testing.T) {
		writer := atRest(t)
		writer.ok(writer.write("second"))
		writer.chmod(writer.db.path, 0o400)
		writer.reopened().holds("second")
	})
	t.Run("after a crash", func(t *testing.T) {
		f := crashed(t)
		f.chmod(f.db.path, 0o400)
		f.holds("second")
	})
	for _, mode := range []fs.FileMode{0o400, 0o600} {
		t.Run("with no way to make a -shm", func(t *testing.T) {
			f := crashed(t)
			f.chmod(f.db.path, mode)
			f.chmod(filepath.Dir(f.db.path), 0o500)
			_, err := f.read(wait.WithLimits(t.Context(), wait.Limits{}), func() { t.Error("it read the file without its WAL") })
			f.says(err, "may not write the folder")
		})
	}
}

func TestAReadWithoutALockStartsAgainIfTheFileChanges(t *testing.T) {
	unprivileged(t)
	f, reads := atRest(t), 0
	f.chmod(f.db.path, 0o400)
	change := func() {
		if reads++; reads < 3 {
			f.ok(os.Chtimes(f.db.path, time.Time{}, time.Unix(int64(reads), 0)))
		}
	}
	_, err := f.read(wait.WithLimits(t.Context(), wait.Limits{}), change)
	f.says(err, "try again")
	body, err := f.read(wait.WithLimits(t.Context(), wait.Limits{Notice: time.Minute}), change)
	if err != nil || body != "first" || reads != 3 {
		t.Errorf("got %q, %v after %d reads", body, err, reads)
	}
}

func TestAReaderUsesTheLockInSideFilesThatAreThere(t *testing.T) {
	unprivileged(t)
	writer := atRest(t)
	writer.holds("first") // which leaves an empty WAL
	writer.chmod(writer.db.path, 0o400)
	reads := 0
	err := writer.reopened().db.ReadTx(wait.WithLimits(t.Context(), wait.Limits{}), func(r backend.Reader) error {
		reads++
		writer.ok(os.Chtimes(writer.db.path, time.Time{}, time.Unix(1, 0)))
		_, err := r.ViewNames()
		return err
	})
	// Under a lock, neither a change to the file nor a failed query calls for a second read.
	if writer.says(err, "no such table"); reads != 1 {
		t.Errorf("it read %d times", reads)
	}
}

// This runs on a simulated clock.
func TestWhichFailuresOfAReadAreTriedAgain(t *testing.T) {
	unprivileged(t)
	synctest.Test(t, func(t *testing.T) {
		// The WAL cannot be read until a writer has made the -shm, or has shared it.
		f := crashed(t)
		f.chmod(f.db.path, 0o400)
		f.chmod(filepath.Dir(f.db.path), 0o500)
		ctx := wait.WithLimits(t.Context(), wait.Limits{Notice: 20 * time.Millisecond})
		took := func(want time.Duration, read func() error) {
			t.Helper()
			began := time.Now()
			if err := read(); err == nil || time.Since(began).Truncate(10*time.Millisecond) != want {
				t.Errorf("got %v after %v, want an error after %v", err, time.Since(began), want)
			}
		}
		took(20*time.Millisecond, func() error { return f.db.ReadTx(ctx, nil) })
		hurried, cancel := context.WithTimeout(ctx, 10*time.Millisecond)
		defer cancel()
		took(10*time.Millisecond, func() error { return f.db.ReadTx(hurried, nil) })

		// An error of the caller's own is final.
		f.chmod(filepath.Dir(f.db.path), 0o700)
		f.holds("second")
		took(0, func() error { return f.db.ReadTx(ctx, func(backend.Reader) error { return fs.ErrInvalid }) })
	})
}
