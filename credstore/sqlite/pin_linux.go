package sqlite

import (
	"errors"
	"os"
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// pin takes the same shared lock on a database as SQLite's readers do, but without
// opening the WAL. Until unpin is called, a writer that closes the database cannot
// remove the side files.
func pin(path string) (unpin func(), err error) {
	f, err := spares.take(path)
	if err != nil {
		return nil, err
	}
	err = lockShared(f, unix.F_RDLCK)
	if errors.Is(err, unix.EAGAIN) {
		spares.put(f)
		return nil, errBusy
	}
	// Any other error means that the file system has no such locks. The read then goes
	// ahead without one.
	return func() {
		_ = lockShared(f, unix.F_UNLCK)
		spares.put(f)
	}, nil
}

// lockShared locks or unlocks the bytes that SQLite's file format sets aside for
// readers' locks. This kind of lock belongs to the descriptor f and not to the
// process, so it stays separate from the locks that SQLite holds in this process.
func lockShared(f *os.File, kind int16) error {
	return unix.FcntlFlock(f.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: kind, Start: 1<<30 + 2, Len: 510})
}

// spares holds the descriptors that pin has opened. They are used again and never
// closed, because closing one would drop the locks that SQLite holds on that file.
var spares fileCache

type fileCache struct {
	mu    sync.Mutex
	files []*os.File
}

func (c *fileCache) take(path string) (*os.File, error) {
	want, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, f := range c.files {
		if info, err := f.Stat(); err == nil && os.SameFile(info, want) {
			c.files = slices.Delete(c.files, i, i+1)
			return f, nil
		}
	}
	return os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
}

func (c *fileCache) put(f *os.File) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.files = append(c.files, f)
}
