package sqlite

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

// descriptorsOf returns this process's descriptors of a file.
func (f fixture) descriptorsOf(path string) (descriptors []int) {
	links, err := filepath.Glob("/proc/self/fd/*")
	f.ok(err)
	for _, link := range links {
		if target, _ := os.Readlink(link); target == path {
			n, err := strconv.Atoi(filepath.Base(link))
			f.ok(err)
			descriptors = append(descriptors, n)
		}
	}
	return descriptors
}

// The null device takes every write and refuses to be synced, as a failing disk might.
// So this also fails if a commit is not synced at all.
func TestAFailedSyncIsAnUnknownOutcome(t *testing.T) {
	f := created(t)
	null, err := os.OpenFile(os.DevNull, os.O_RDWR, 0)
	f.ok(err)
	defer func() { f.ok(null.Close()) }()
	f.is(f.db.WriteTx(t.Context(), func(w backend.Writer) error {
		f.ok(w.PutState(stateOf("second")))
		for _, wal := range f.descriptorsOf(f.db.Location() + "-wal") {
			f.ok(unix.Dup3(int(null.Fd()), wal, unix.O_CLOEXEC))
		}
		return nil
	}), backend.ErrOutcomeUnknown)
}

// A limit on the size of files stands for the full disk. It would bind the test
// framework's own files too, so it is set in a child process.
func TestAStoreOnAFullDiskCanBeRead(t *testing.T) {
	const variable = "ALKNET_TEST_FULL_STORE"
	path := os.Getenv(variable)
	if path == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), variable+"="+atRest(t).db.path)
		if out, err := child.CombinedOutput(); err != nil {
			t.Errorf("%v\n%s", err, out)
		}
		return
	}
	f := open(t, path)
	var usual unix.Rlimit
	f.ok(unix.Getrlimit(unix.RLIMIT_FSIZE, &usual))
	f.ok(unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 8 << 10, Max: usual.Max})) // a -shm takes 32 KiB
	defer func() { f.ok(unix.Setrlimit(unix.RLIMIT_FSIZE, &usual)) }()
	f.holds("first")
	f.says(f.write("second"), "the disk may be full")
}

// loseTemporaryFolder gives SQLite a temporary folder that seems writable, but in
// which no file can be made.
func (f fixture) loseTemporaryFolder() {
	f.exec("PRAGMA temp_store_directory = '/proc/self/fd'")
	f.Cleanup(func() {
		_, err := f.db.pool.Exec("PRAGMA temp_store_directory = ''") // it is set for the whole process
		f.ok(err)
	})
}

func TestOnlyAStoreOfUpTo256MiBIsRewrittenThroughMemory(t *testing.T) {
	for size, fits := range map[int64]bool{256 << 20: true, 256<<20 + 1: false} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			f := littered(t, 1<<20)
			f.exec("PRAGMA cache_size = 1") // or the copy would stay in the cache, and need no file
			f.loseTemporaryFolder()
			f.ok(os.Truncate(f.db.path, size)) // SQLite ignores what is past its last page
			err := f.db.Scrub(t.Context(), backend.Thorough)
			if (err == nil) != fits || fits && f.onDisk(stray) {
				t.Errorf("got %v, or the stray copy is left", err)
			}
		})
	}
}

func TestAPinKeepsTheSideFiles(t *testing.T) {
	for _, stillPinned := range []bool{true, false} {
		f := created(t)
		unpin, err := pin(f.db.path)
		f.ok(err)
		if stillPinned {
			t.Cleanup(unpin)
		} else {
			unpin()
		}
		f.ok(f.db.Close())
		if _, err := os.Stat(f.db.path + "-wal"); (err == nil) != stillPinned {
			t.Errorf("still pinned is %v, and the WAL gives %v", stillPinned, err)
		}
	}
}

func TestEachReadPinsItsOwnStoreUntilItEnds(t *testing.T) {
	unprivileged(t)
	for range 2 { // the second store finds a spare descriptor of the first
		f := atRest(t)
		f.chmod(f.db.path, 0o400)
		f.holds("first")
		_, err := f.read(t.Context(), func() {
			f.holds("first") // another read begins and ends
			if !f.isPinned() {
				t.Error("the store is not pinned during a read")
			}
		})
		f.ok(err)
		if n := len(f.descriptorsOf(f.db.Location())); f.isPinned() || n != 2 {
			t.Errorf("the store is still pinned, or has %d descriptors where two would do", n)
		}
	}
}

// isPinned reports whether a lock would keep a writer from taking the store for itself.
func (f fixture) isPinned() bool {
	file, err := os.Open(f.db.path)
	f.ok(err)
	defer func() { f.ok(file.Close()) }()
	lock := unix.Flock_t{Type: unix.F_WRLCK}
	f.ok(unix.FcntlFlock(file.Fd(), unix.F_OFD_GETLK, &lock))
	return lock.Type != unix.F_UNLCK
}

func TestAReaderWaitsForAnExclusiveLock(t *testing.T) {
	unprivileged(t)
	writer := atRest(t)
	writer.exec("PRAGMA locking_mode = EXCLUSIVE; BEGIN IMMEDIATE; COMMIT")
	writer.chmod(writer.db.path, 0o400)
	before := len(writer.descriptorsOf(writer.db.Location()))
	ctx := wait.WithLimits(t.Context(), wait.Limits{Stuck: 5 * time.Millisecond, Longest: time.Minute})
	_, err := writer.reopened().read(ctx, func() { t.Error("it read without the lock") })
	writer.is(err, errBusy)
	if opened := len(writer.descriptorsOf(writer.db.Location())) - before; opened != 1 {
		t.Errorf("its attempts left %d descriptors, want one that is used again", opened)
	}
}
